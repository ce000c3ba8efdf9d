// Runs in the page: loads a scene from a fixed camera, and notes every frame.

import { Stage, THREE, plainLoader, renderer } from "../../test/gltf/stage.js";

/**
 * @typedef {object} View
 * @property {number[]} eye
 * @property {number[]} target
 * @property {number} radius Of the scene.
 */
/**
 * @typedef {object} Frame
 * @property {number} seconds
 * @property {string} picture
 * @property {number} triangles Drawn.
 * @property {number} seen Triangles of the streamed meshes that are in view.
 * @property {number} images Of colour, that have arrived.
 * @property {boolean} isComplete
 */

/** @param {View} view */
function stageFor({ eye, target, radius }) {
  const stage = new Stage({ view: [eye, target] });
  Object.assign(stage.camera, { near: radius / 200, far: radius * 10 }).updateProjectionMatrix();
  return stage;
}

/**
 * Chooses a view, and counts the meshes that it holds.
 * @param {string} url
 * @param {"outside" | "inside" | "quarter"} kind "quarter" backs away from the centre until that share is in view.
 */
export async function findView(url, kind) {
  const { scene } = await plainLoader().loadAsync(url);
  const box = new THREE.Box3().setFromObject(scene);
  const { center, radius } = box.getBoundingSphere(new THREE.Sphere());
  const size = box.getSize(new THREE.Vector3());
  const boxes = scene.getObjectsByProperty("isMesh", true).map((mesh) => new THREE.Box3().setFromObject(mesh));
  /** @param {number[]} eye @param {number[]} target */
  const viewFrom = (eye, target) => {
    const [from, to] = [eye, target].map((offset) => new THREE.Vector3(...offset).add(center).toArray());
    const view = { eye: from, target: to, radius };
    const { camera } = stageFor(view);
    camera.updateMatrixWorld();
    const frustum = new THREE.Frustum().setFromProjectionMatrix(
      camera.projectionMatrix.multiply(camera.matrixWorldInverse),
    );
    return { ...view, meshes: boxes.length, seen: boxes.filter((one) => frustum.intersectsBox(one)).length };
  };
  if (kind === "outside") return viewFrom([radius, radius, 2.2 * radius], [0, 0, 0]);
  if (kind === "inside") return viewFrom([-0.3 * size.x, -0.25 * size.y, 0], [0, -0.2 * size.y, 0]);
  for (let back = -radius / 2; ; back += radius / 200) {
    const view = viewFrom([0, radius / 6, back], [0, 0, back - radius / 2]);
    if (view.seen >= view.meshes / 4 || back > radius) return view;
  }
}

/** @param {View} view */
export const blank = (view) => stageFor(view).picture();

/** Waits for the GPU without blocking the page, which goes on loading as it would on screen. */
async function drawn() {
  const gl = renderer.getContext();
  const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
  gl.flush();
  while (gl.getSyncParameter(fence, gl.SYNC_STATUS) !== gl.SIGNALED) await new Promise((wake) => setTimeout(wake, 2));
  gl.deleteSync(fence);
}

/**
 * A frame's time is taken once the GPU has finished it. The last frame follows the file's last byte.
 * @param {string} url
 * @param {View} view
 * @param {boolean} isPlain Whether GLTFLoader does the loading.
 * @returns {Promise<Frame[]>}
 */
export async function film(url, view, isPlain) {
  const stage = stageFor(view);
  const start = performance.now();
  const gltf = await stage.add(url, isPlain ? plainLoader() : stage.loader);
  let [hasChanged, isLoaded] = [true, isPlain];
  stage.pool.addEventListener("change", () => (hasChanged = true));
  const loading = Promise.resolve(gltf.loaded).finally(() => (hasChanged = isLoaded = true));
  const frames = [];
  for (let isLast = false; !isLast; await new Promise(requestAnimationFrame)) {
    if (!hasChanged) continue;
    hasChanged = false;
    stage.update();
    const [{ complete: isComplete, primitives: seen }, wasLoaded] = [stage.pool.stats, isLoaded];
    renderer.render(stage.scene, stage.camera);
    const maps = gltf.scene.getObjectsByProperty("isMesh", true).map((mesh) => mesh.material.map?.image);
    const images = new Set(maps.filter((image) => image instanceof ImageBitmap)).size;
    await drawn();
    const [seconds, picture] = [(performance.now() - start) / 1000, renderer.domElement.toDataURL()];
    frames.push({ seconds, picture, images, seen, isComplete, triangles: renderer.info.render.triangles });
    isLast = wasLoaded && isComplete;
  }
  await loading;
  return frames;
}
