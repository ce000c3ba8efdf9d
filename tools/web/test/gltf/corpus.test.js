/* global kit */
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { DATA, corpus } from "../inputs.js";
import { assertAlike, assertSameAsGltfLoader, bake, startSession } from "./session.js";

const SCENES = corpus("scenes");
if (SCENES) {
  const { page } = await startSession({ mounts: { "/data/": DATA, "/scenes/": SCENES } });

  for (const name of readdirSync(SCENES)) {
    test(`${name} ends as with GLTFLoader`, async () => {
      await assertSameAsGltfLoader(page, `/scenes/${name}`);
      assert.deepEqual(page.errors, []);
    });
  }

  test("Sponza shows all its geometry before any image", async () => {
    const steps = await page.evaluate(async () => {
      const stage = new kit.Stage();
      const gltf = await stage.add("/scenes/sponza_draco.glb");
      const materials = gltf.scene.getObjectsByProperty("isMesh", true).map((mesh) => mesh.material);
      const steps = [];
      stage.frame(gltf.scene);
      await stage.settle(() => {
        steps.push({ ...stage.pool.stats, hasImage: materials.some(({ map }) => map.image instanceof ImageBitmap) });
      });
      gltf.dispose();
      return steps;
    });
    assert.equal(steps.find(({ hasImage }) => hasImage).primitives, 262_267);
  });

  for (const [name, storage] of [
    ["CesiumMan_skinned.glb", "single-glb-range"],
    ["cryptovoxels.vrm", "sibling-file"],
    ["vrm1_mtoon_uv_test.vrm", "single-glb-range"],
  ]) {
    test(`two copies of ${name}, baked as ${storage}, look as two of the source do`, async () => {
      bake(readFileSync(join(SCENES, name)), name, "--storage", storage);
      const [plain, streamed] = await page.evaluate(async (name) => {
        const { VRMLoaderPlugin } = await import("@pixiv/three-vrm");
        const pictures = [];
        let source;
        for (const folder of ["/scenes/", "/data/"]) {
          const stage = new kit.Stage({ pool: { pixelError: 0 } });
          const loader = (source ? stage.loader : kit.plainLoader()).register((parser) => new VRMLoaderPlugin(parser));
          for (const time of [0.2, 0.9]) {
            const { scene, animations, userData } = await stage.add(folder + name, loader);
            scene.position.x = time;
            if (animations[0])
              new kit.THREE.AnimationMixer(scene).clipAction(animations[0]).play().getMixer().update(time);
            userData.vrm?.humanoid.getNormalizedBoneNode("spine").rotateZ(time);
            userData.vrm?.update(time);
          }
          stage.scene.updateMatrixWorld();
          stage.frame((source ??= stage.scene));
          await stage.settle();
          pictures.push(stage.picture());
        }
        return pictures;
      }, name);
      assertAlike(streamed, plain, 0.99);
      assert.deepEqual(page.errors, []);
    });
  }
}
