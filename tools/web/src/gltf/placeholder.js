import { BufferAttribute, BufferGeometry, Vector3 } from "three";

import { COMPONENTS, entry } from "./layout.js";

/** @import { Json } from "./layout.js" */
/** @import { Parser } from "./document.js" */

const CORNERS = 8;
/** What the largest value of a normalised integer is, by component type. @type {Record<number, number>} */
const FULL_SCALE = { 5120: 127, 5121: 255, 5122: 32767, 5123: 65535 };

/**
 * Stands in for a primitive's geometry while GLTFLoader builds the scene. It has the same attributes and morph targets,
 * so it gets the same class of mesh and the same material. Its vertices are the corners of the box, and none is drawn.
 * @param {Json} primitive
 * @param {Parser} model
 * @returns {Promise<BufferGeometry>}
 */
export async function placeholderOf(primitive, model) {
  const { json } = model;
  const { attributes, targets, extras } = primitive;
  // three.js itself names the attributes and works out the bounds.
  const parser = Object.create(model, { primitiveCache: { value: {} } });
  parser.getDependency = async (/** @type {string} */ _, /** @type {number} */ index) => {
    const itemSize = COMPONENTS[entry(json, "accessors", index, "a primitive").type];
    return new BufferAttribute(new Float32Array(CORNERS * itemSize), itemSize);
  };
  const [geometry] = await parser.loadGeometries([{ attributes, targets, extras }]);
  geometry.setDrawRange(0, 0);

  const { min, max, normalized, componentType } = json.accessors?.[attributes.POSITION] ?? {};
  for (let corner = 0; min && max && corner < CORNERS; corner++) {
    const point = new Vector3(...[0, 1, 2].map((axis) => ((corner >> axis) & 1 ? max : min)[axis]));
    if (normalized) point.divideScalar(FULL_SCALE[componentType]);
    point.toArray(geometry.attributes.position.array, 3 * corner);
  }
  return geometry;
}

/**
 * Gives a geometry the data of another. It keeps its identity, so every mesh that holds it shows the change.
 * @param {BufferGeometry} geometry
 * @param {BufferGeometry} source
 */
export function fill(geometry, source) {
  geometry.dispose();
  Object.assign(geometry.attributes, source.attributes);
  geometry.setIndex(source.index);
  geometry.morphAttributes = { ...source.morphAttributes };
  geometry.morphTargetsRelative = source.morphTargetsRelative;
  geometry.boundingBox = source.boundingBox;
  geometry.boundingSphere = source.boundingSphere;
  geometry.setDrawRange(0, Infinity);
  // Only plugins make groups, to draw the whole of a mesh once more: an outline, for one.
  for (const group of geometry.groups) group.count = (source.index ?? source.attributes.position).count;
}

/**
 * A geometry that has the groups and user data of `template`, and the data of `source`.
 * @param {BufferGeometry} template
 * @param {BufferGeometry} source
 */
export function filledTwin(template, source) {
  const twin = new BufferGeometry();
  twin.name = template.name;
  twin.userData = template.userData;
  twin.groups = template.groups.map((group) => ({ ...group }));
  fill(twin, source);
  return twin;
}
