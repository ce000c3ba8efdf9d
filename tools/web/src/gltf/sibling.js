import { Box3, BufferAttribute, Matrix4, Quaternion, Vector3 } from "three";

import { Document, named } from "./document.js";
import { entry } from "./layout.js";
import { Traffic } from "./traffic.js";

/** @import { BufferGeometry } from "three" */
/** @import { Parser } from "./document.js" */
/** @import { Json } from "./layout.js" */

/**
 * The geometry of a level that is a GLB of its own, in the space of the base's vertices.
 * @param {Document} root
 * @param {Json} lod
 * @param {number} expectedBytes
 * @param {Matrix4} toBase From the space of `decodeAABB`.
 * @param {(json: Json) => Promise<Parser>} parserFor
 */
export async function loadSibling(root, lod, expectedBytes, toBase, parserFor) {
  const { name, bytes } = await root.file(lod.path, expectedBytes);
  try {
    const sourceOptions = { ...root.access.sourceOptions, name };
    const sibling = await Document.open(bytes, { ...root.access, sourceOptions, traffic: new Traffic() });
    const { json } = sibling;
    const found = firstMesh(json, json.scenes?.[json.scene ?? 0]?.nodes ?? [], new Matrix4());
    const { primitives } = entry(json, "meshes", found?.mesh ?? 0, "a level");
    const geometry = await sibling.geometry(primitives[0], await parserFor(json));
    const box = boxOf(lod.decodeAABB);
    if (box) geometry.computeBoundingBox();
    const matrix = box ? stretch(/** @type {Box3} */ (geometry.boundingBox), box) : (found?.matrix ?? new Matrix4());
    transform(geometry, matrix.premultiply(toBase), !box);
    return geometry;
  } catch (error) {
    throw named(name, error);
  }
}

/** Files hold it as `{min, max}` or as `[min, max]`. @param {any} decodeAABB */
export function boxOf(decodeAABB) {
  if (!decodeAABB) return undefined;
  const [min, max] = Array.isArray(decodeAABB) ? decodeAABB : [decodeAABB.min, decodeAABB.max];
  return new Box3(new Vector3(...min), new Vector3(...max));
}

/** The matrix that takes one box onto another. @param {Box3} from @param {Box3} to */
export function stretch(from, to) {
  const [fromSize, toSize] = [from, to].map((box) => box.getSize(new Vector3()).toArray());
  const scale = new Vector3(...toSize.map((size, axis) => (fromSize[axis] > 0 ? size / fromSize[axis] : 1)));
  return new Matrix4().compose(to.min.clone().sub(from.min.clone().multiply(scale)), new Quaternion(), scale);
}

/**
 * @param {Json} json
 * @param {number[]} nodes
 * @param {Matrix4} parent
 * @returns {{ mesh: number, matrix: Matrix4 } | undefined}
 */
function firstMesh(json, nodes, parent) {
  for (const index of nodes) {
    const node = entry(json, "nodes", index, "the scene");
    const { translation = [0, 0, 0], rotation = [0, 0, 0, 1], scale = [1, 1, 1] } = node;
    const matrix = node.matrix
      ? new Matrix4().fromArray(node.matrix)
      : new Matrix4().compose(new Vector3(...translation), new Quaternion(...rotation), new Vector3(...scale));
    matrix.premultiply(parent);
    const found = node.mesh === undefined ? firstMesh(json, node.children ?? [], matrix) : { mesh: node.mesh, matrix };
    if (found) return found;
  }
  return undefined;
}

/**
 * @param {BufferGeometry} geometry
 * @param {Matrix4} matrix
 * @param {boolean} turnsNormals False if the matrix only undoes a quantisation of the positions.
 */
function transform(geometry, matrix, turnsNormals) {
  if (matrix.equals(new Matrix4())) return;
  /** Quantised values could not hold the result. @param {BufferGeometry["attributes"][string]} attribute */
  const asFloats = (attribute) => {
    const values = Float32Array.from({ length: 3 * attribute.count }, (_, at) =>
      attribute.getComponent(Math.floor(at / 3), at % 3),
    );
    return new BufferAttribute(values, 3);
  };
  const { attributes, morphAttributes } = geometry;
  const position = asFloats(attributes.position);
  geometry.setAttribute("position", position);
  if (turnsNormals) {
    geometry.applyMatrix4(matrix);
  } else {
    position.applyMatrix4(matrix);
    geometry.computeBoundingBox();
    geometry.computeBoundingSphere();
  }
  const linear = matrix.clone().setPosition(0, 0, 0);
  if (morphAttributes.position) {
    morphAttributes.position = morphAttributes.position.map((target) => asFloats(target).applyMatrix4(linear));
  }
}
