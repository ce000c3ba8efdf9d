// Runs in the page: a small three.js scene.

import { PatchtreeLoader, Pool } from "patchtree/three";
import * as THREE from "three";

const renderer = new THREE.WebGLRenderer({ preserveDrawingBuffer: true });
renderer.setSize(320, 240);
renderer.shadowMap.enabled = true;
const scene = new THREE.Scene();
scene.background = new THREE.Color(0xff00ff);
const camera = new THREE.PerspectiveCamera(40, 320 / 240, 0.01, 100);
camera.position.set(0.7, 0.9, 1.5);
camera.lookAt(0, 0.5, 0);
const pool = new Pool({ pixelError: 0.5 });

async function add(name) {
  const object = await new PatchtreeLoader(pool).setPath("/data/").loadAsync(name);
  scene.add(object);
  return object;
}

/** Updates when the pool asks, until the picture is final, and gives that. */
async function settle({ drawsAll = false } = {}) {
  for (pool.update(renderer, camera); !pool.stats.complete; pool.update(renderer, camera)) {
    if (drawsAll) renderer.render(scene, camera);
    if (pool.stats.residentBytes > pool.maxBytes) throw new Error("the budget is exceeded");
    await new Promise((resolve) => pool.addEventListener("change", resolve));
  }
  renderer.render(scene, camera);
  return renderer.domElement.toDataURL();
}

window.stage = { THREE, renderer, scene, camera, pool, add, settle };
