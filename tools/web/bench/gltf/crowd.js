// What copies of a baked, animated character cost.
//
//     node bench/gltf/crowd.js BAKED.glb [--out PICTURE.png]

/* global kit */
import { writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { parseArgs } from "node:util";

import { openStage } from "../../test/gltf/session.js";
import { launch, serve } from "../../test/harness/index.js";

const { values, positionals } = parseArgs({ allowPositionals: true, options: { out: { type: "string" } } });
const [file] = positionals;

/** Runs in the page. The camera stands before the first of some rows. @param {{ url: string, count: number }} crowd */
async function measure({ url, count }) {
  const { THREE, Stage, renderer } = kit;
  const stage = new Stage();
  const start = performance.now();
  const copies = await Promise.all(Array.from({ length: count }, () => stage.add(url)));
  const loadMs = performance.now() - start;
  const { y: height } = new THREE.Box3().setFromObject(copies[0].scene).getSize(new THREE.Vector3());
  const columns = Math.ceil(Math.sqrt(count) / 2);
  copies.forEach(({ scene, animations: [clip] }, at) => {
    scene.position.set((at % columns) - (columns >> 1), 0, -Math.floor(at / columns)).multiplyScalar(0.7 * height);
    if (clip)
      new THREE.AnimationMixer(scene)
        .clipAction(clip)
        .play()
        .getMixer()
        .update(0.37 * at);
  });
  stage.look([0, 1.5 * height, 2.5 * height], [0, 0, -2 * height]);
  await stage.settle();
  /** @param {() => void} work */
  const medianMs = (work) =>
    Array.from({ length: 21 }, () => {
      const before = performance.now();
      work();
      return performance.now() - before;
    }).sort((a, b) => a - b)[10];
  const [updateMs, matricesMs] = [medianMs(() => stage.update()), medianMs(() => stage.scene.updateMatrixWorld())];
  const picture = stage.picture();
  return { picture, loadMs, updateMs, matricesMs, ...stage.pool.stats, ...renderer.info.render };
}

const [browser, server] = [await launch(), await serve({ ranges: "multipart", mounts: { "/data/": dirname(file) } })];
console.log("| Copies | Draw calls | Triangles | Resident | Fetched | Loading | `pool.update` (world matrices) |");
console.log("|--:|--:|--:|--:|--:|--:|--:|");
for (const count of [1, 10, 100, 1000]) {
  const page = await openStage(browser, server, { width: 1280, height: 720 });
  server.requests.length = 0;
  const found = await page.evaluate(measure, { url: `/data/${encodeURIComponent(basename(file))}`, count });
  const fetched = server.requests.reduce((sum, { bytes }) => sum + bytes, 0);
  const megabytes = [found.residentBytes, fetched].map((bytes) => `${(bytes / 1e6).toFixed(2)} MB`);
  const times = [`${found.loadMs.toFixed(0)} ms`, `${found.updateMs.toFixed(1)} (${found.matricesMs.toFixed(1)}) ms`];
  console.log(`| ${[count, found.calls, found.triangles, ...megabytes, ...times].join(" | ")} |`);
  if (values.out) writeFileSync(values.out, found.picture.split(",")[1], "base64");
  await page.close();
}
await Promise.all([browser.close(), server.close()]);
