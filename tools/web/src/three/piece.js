import { Mesh, Points } from "three";

/** @import { Camera, Intersection, Material, Raycaster, Texture, WebGLRenderer } from "three" */
/** @import { PatchtreeObject } from "./object.js" */
/** @import { ThreePatch } from "./patch.js" */

/** What a piece takes from its owner. */
const INHERITED = [
  "castShadow",
  "customDepthMaterial",
  "customDistanceMaterial",
  "frustumCulled",
  "layers",
  "receiveShadow",
  "renderOrder",
];

/** A child that draws one run of a patch. */
export class Piece {
  draw = { start: 0, count: 0, spacing: 0 };
  /** @type {ReturnType<typeof deriveMaterial> | undefined} */
  #derived;
  #patch;
  #owner;

  /**
   * @param {PatchtreeObject} owner
   * @param {ThreePatch} patch
   */
  constructor(owner, patch) {
    this.#patch = patch;
    this.#owner = owner;
    /** @type {Mesh | Points} */
    const object = (this.object = patch.geometry.index ? new Mesh(patch.geometry) : new Points(patch.geometry));
    object.position.copy(patch.origin);
    object.updateMatrix();
    object.matrixAutoUpdate = false;
    object.matrixWorld.multiplyMatrices(owner.matrixWorld, object.matrix);
    // The owner answers for it.
    object.raycast = () => {};
    object.onBeforeRender = (renderer, _scene, camera) => this.#prepare(renderer, camera);
    object.onBeforeShadow = (renderer, _object, camera) => this.#prepare(renderer, camera);
    this.follow(owner);
    owner.add(object);
  }

  /** @param {PatchtreeObject} owner */
  follow(owner) {
    const { object } = this;
    for (const key of INHERITED) Reflect.set(object, key, Reflect.get(owner, key));
    const { material, pointScale } = owner;
    const { texture, cutOut } = this.#patch;
    const takesTexture = texture && "map" in material && !material.map;
    const derives =
      takesTexture || (object instanceof Points && pointScale > 0 && Reflect.get(material, "sizeAttenuation"));
    if (!derives || Object.getPrototypeOf(this.#derived ?? {}) !== material) {
      this.#derived?.dispose();
      this.#derived = derives ? deriveMaterial(material) : undefined;
      if (this.#derived && takesTexture) this.#derived.map = texture;
      if (this.#derived && cutOut) Object.defineProperty(this.#derived, "alphaTest", { value: 0.5 });
    }
    object.material = this.#derived ?? material;
  }

  /**
   * Runs and instances share one geometry, so each sets its range just before it is used.
   * @param {WebGLRenderer} renderer
   * @param {Camera} camera
   */
  #prepare(renderer, camera) {
    const { start, count, spacing } = this.draw;
    this.#patch.renderer = renderer;
    this.#patch.geometry.setDrawRange(start, count);
    if (!this.#derived || spacing === 0) return;
    const size = this.#owner.pointScale * spacing * this.object.matrixWorld.getMaxScaleOnAxis();
    const { 5: zoom, 11: perspective } = camera.projectionMatrix.elements;
    // In perspective the shader multiplies by half the height itself.
    const halfHeight = perspective ? 1 : renderer.domElement.height / renderer.getPixelRatio() / 2;
    this.#derived.size = size * zoom * halfHeight;
  }

  /**
   * @param {Raycaster} raycaster
   * @param {Intersection[]} intersects
   */
  raycast(raycaster, intersects) {
    this.#patch.geometry.setDrawRange(this.draw.start, this.draw.count);
    Object.getPrototypeOf(this.object).raycast.call(this.object, raycaster, intersects);
  }

  dispose() {
    this.object.removeFromParent();
    this.#derived?.dispose();
  }
}

let nextMaterialId = -1;

/**
 * A material that follows another, live, except in the properties that are then set on it. The renderer tells
 * materials apart by their ids, and keeps listeners on each.
 * @param {Material} material
 * @returns {Material & {map?: Texture | null, size?: number}}
 */
function deriveMaterial(material) {
  return Object.create(material, { id: { value: nextMaterialId-- }, _listeners: { value: {}, writable: true } });
}
