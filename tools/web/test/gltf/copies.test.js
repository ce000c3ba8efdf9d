/* global kit */
import assert from "node:assert/strict";
import { test } from "node:test";

import { editGlb, unpackGlb } from "./glb.js";
import { character, field } from "./scenes.js";
import { assertAlike, bake, likeness, startSession } from "./session.js";

const { server, page } = await startSession();
const { files } = server.options;
const SOURCE = (files["/source.vrm"] = character(48));
const RANGE = bake(SOURCE, "range.vrm");
bake(SOURCE, "sibling.vrm", "--storage", "sibling-file", "--meshopt");

/** Stands `count` characters in rows of `columns`, each at another moment of its animation and of its morph. */
await page.evaluate(async () => {
  const { VRMLoaderPlugin } = await import("@pixiv/three-vrm");
  globalThis.crowd = async (stage, url, { count, columns = count, isVrm, loader = stage.loader }) => {
    if (isVrm) loader.register((parser) => new VRMLoaderPlugin(parser));
    const copies = await Promise.all(Array.from({ length: count }, () => stage.add(url, loader)));
    const posers = copies.map(({ scene, animations, userData: { vrm } }, at) => {
      const body = scene.getObjectByName("body");
      scene.position.set(2 * (at % columns) - columns + 1, 0, -2 * Math.floor(at / columns));
      body.castShadow = count < 10;
      const mixer = new kit.THREE.AnimationMixer(scene);
      if (!vrm) mixer.clipAction(animations[0]).play();
      return (time) => {
        const phase = (time + 0.37 * at) % 1;
        mixer.setTime(phase);
        body.morphTargetInfluences[0] = phase;
        vrm?.humanoid.getNormalizedBoneNode("spine").rotation.set(0, 0, 2 * phase - 1);
        vrm?.expressionManager.setValue("happy", at === 1 ? 1 : 0);
        vrm?.update(0.1);
      };
    });
    return { copies, pose: (time) => posers.forEach((pose) => pose(time)) };
  };
});

/** Three characters over a floor: seen from afar, then from near in two poses. */
function perform(url, { isVrm = false, isPlain = false, instancing } = {}) {
  return page.evaluate(
    async ({ url, isVrm, isPlain, instancing }) => {
      const { THREE, Stage, renderer } = kit;
      const stage = new Stage({ pool: { pixelError: 0.05 }, loader: { instancing } });
      const floor = new THREE.Mesh(
        new THREE.PlaneGeometry(9, 9).rotateX(-Math.PI / 2),
        new THREE.MeshLambertMaterial(),
      );
      floor.receiveShadow = stage.sun.castShadow = true;
      stage.scene.add(floor);
      const loader = isPlain ? kit.plainLoader() : undefined;
      const { copies, pose } = await globalThis.crowd(stage, url, { count: 3, isVrm, loader });
      const body = copies[1].scene.getObjectByName("body");
      const shots = [];
      for (const [distance, time] of [
        [3000, 0],
        [6, 0.1],
        [6, 0.6],
      ]) {
        stage.look([0, 3, distance], [0, 1, 0]);
        pose(time);
        await stage.settle();
        shots.push({ picture: stage.picture(), triangles: kit.trianglesOf(body), calls: renderer.info.render.calls });
      }
      const ray = new THREE.Raycaster(new THREE.Vector3(0, 0.5, 5), new THREE.Vector3(0, 0, -1));
      const isHit = ray.intersectObject(stage.scene)[0]?.object === body;
      renderer.render(stage.scene, stage.camera.clone());
      return { shots, isHit, byAnotherCamera: renderer.domElement.toDataURL(), errors: stage.errors };
    },
    { url, isVrm, isPlain, instancing },
  );
}

for (const isVrm of [false, true]) {
  test(`copies of ${isVrm ? "a VRM" : "a skinned model"} keep their own poses across a switch of level`, async () => {
    const plain = await perform("/source.vrm", { isVrm, isPlain: true });
    assert.ok(likeness(plain.shots[1].picture, plain.shots[2].picture) < 0.95);
    for (const url of ["/data/range.vrm", "/data/sibling.vrm", "/source.vrm"]) {
      const { shots, isHit, byAnotherCamera, errors } = await perform(url, { isVrm });
      if (url.startsWith("/data/")) assert.ok(shots[0].triangles < shots[1].triangles / 5);
      for (const at of [1, 2]) assertAlike(shots[at].picture, plain.shots[at].picture, 0.995, `${url}, pose ${at}`);
      assertAlike(byAnotherCamera, plain.byAnotherCamera, 0.995, `${url}, by another camera`);
      assert.ok(shots[2].calls < plain.shots[2].calls);
      assert.deepEqual({ isHit, errors }, { isHit: true, errors: [] });
    }
    assert.deepEqual(page.errors, []);
  });
}

test("instancing can be turned off", async () => {
  const [plain, streamed] = [
    await perform("/source.vrm", { isPlain: true }),
    await perform("/source.vrm", { instancing: false }),
  ];
  assert.equal(streamed.shots[2].calls, plain.shots[2].calls);
});

test("rigid copies are instanced, but for those that are hidden, mirrored or given a material", async () => {
  files["/rock.glb"] = field({ side: 1, segments: 12, imageSize: 32 });
  const [plain, streamed] = await page.evaluate(async () => {
    const results = [];
    for (const loader of [kit.plainLoader(), undefined]) {
      const stage = new kit.Stage({
        view: [
          [0, 5, 12],
          [0, 0, 0],
        ],
      });
      const copies = [];
      for (let at = 0; at < 7; at++)
        copies.push((await stage.add("/rock.glb", loader)).scene.translateX(2 * at - 6).rotateZ(at));
      copies[0].visible = false;
      copies[1].scale.x = -1;
      copies[2].children[0].material = new kit.THREE.MeshStandardMaterial({ color: "red" });
      await stage.settle();
      results.push({ picture: stage.picture(), calls: kit.renderer.info.render.calls });
    }
    return results;
  });
  assertAlike(streamed.picture, plain.picture, 0.995);
  assert.deepEqual([plain.calls, streamed.calls], [6, 3]);
});

test("an expression that changes a material changes it for one copy", async () => {
  files["/blushing.vrm"] = editGlb(SOURCE, ({ extensions }) => {
    extensions.VRMC_vrm.expressions.preset.happy.materialColorBinds = [
      { material: 0, type: "color", targetValue: [1, 0, 0, 1] },
    ];
  });
  const [plain, streamed] = [
    await perform("/blushing.vrm", { isVrm: true, isPlain: true }),
    await perform("/blushing.vrm", { isVrm: true }),
  ];
  assertAlike(streamed.shots[2].picture, plain.shots[2].picture, 0.995);
});

test("1,000 copies take a draw call for each level, and the bytes of one copy", async () => {
  const { calls, triangles, primitives, residentBytes, levels } = await page.evaluate(async () => {
    const stage = new kit.Stage({
      pool: { pixelError: 0.5 },
      view: [
        [0, 2, 3],
        [0, 1, -8],
      ],
    });
    const { copies, pose } = await globalThis.crowd(stage, "/data/range.vrm", { count: 1000, columns: 25 });
    pose(0);
    await stage.settle();
    stage.picture();
    const levels = new Set(copies.map(({ scene }) => scene.getObjectByName("body").geometry)).size;
    return { ...stage.pool.stats, ...kit.renderer.info.render, levels };
  });
  assert.ok(levels > 1 && levels <= 4 && calls <= levels, `${calls} calls for ${levels} levels`);
  assert.ok(triangles > 500 * 150 && triangles === primitives, `${triangles} triangles`);
  const { json, bin } = unpackGlb(RANGE);
  const texels = json.extensions.EP_progressive_lod.textures[0].lods.reduce((sum, { width }) => sum + width ** 2, 0);
  assert.ok(residentBytes < bin.length + (16 / 3) * texels, `${residentBytes} bytes`);
  assert.ok(server.requests.reduce((sum, { bytes }) => sum + bytes, 0) <= RANGE.length + 2000);
});
