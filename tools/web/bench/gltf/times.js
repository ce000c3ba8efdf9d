// Times the streaming of an unchanged GLB against GLTFLoader.
//
//     node bench/gltf/times.js [FILE.glb] [--view outside|inside|quarter] [--link 20/10] [--runs 3] [--out DIR]
//
// With no file it generates a scene of over 25 MB, and looks at a quarter of it. --out keeps it, and the frames.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";

import { field } from "../../test/gltf/scenes.js";
import { launch, readPng, ssim } from "../../test/harness/index.js";
import { inPage, temporaryFolder } from "./run.js";

/** @import { Frame } from "./film.js" */

const [text, withDefault] = [{ type: "string" }, (/** @type {string} */ value) => ({ ...text, default: value })];
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { view: text, out: text, link: withDefault("20/10"), runs: withDefault("3") },
});
const [file] = positionals;
const [megabits, latencyMs] = values.link.split("/").map(Number);
const bytes = file ? readFileSync(file) : field({ side: 16, segments: 32, imageSize: 144 });
const folder = values.out ?? temporaryFolder();
mkdirSync(folder, { recursive: true });
writeFileSync(join(folder, "scene.glb"), bytes);
const [mounts, url] = [{ "/data/": folder }, "/data/scene.glb"];

/** @type {Record<string, (frames: Frame[]) => Frame>} */
const MOMENTS = {
  "First object": (frames) => frames.find(({ triangles }) => triangles > 0),
  "All geometry in view": (frames) => frames.find(({ seen }) => seen === frames.at(-1).seen),
  "First image": (frames) => frames.find(({ images }) => images > 0) ?? frames.at(-1),
  "View complete": (frames) => frames.find(({ isComplete }) => isComplete),
  "Whole scene": (frames) => frames.at(-1),
};
const CONTENDERS = [
  { name: "GLTFLoader", isPlain: true, ranges: "multipart", films: [] },
  { name: "Streamed, multipart ranges", isPlain: false, ranges: "multipart", films: [] },
  { name: "Streamed, single ranges", isPlain: false, ranges: "single", films: [] },
];

const browser = await launch();
const view = await inPage(browser, { mounts }, "findView", url, values.view ?? (file ? "outside" : "quarter"));
// Whoever draws first in a new browser pays for starting the GPU process.
const [{ picture: expected }] = await inPage(browser, { mounts }, "film", url, view, true);
for (let run = 0; run < Number(values.runs); run++) {
  for (const { isPlain, ranges, films } of CONTENDERS) {
    const frames = await inPage(browser, { mounts, ranges, link: { megabits, latencyMs } }, "film", url, view, isPlain);
    const likeness = ssim(readPng(MOMENTS["View complete"](frames).picture), readPng(expected));
    if (likeness < 0.999) throw new Error(`a view that is called complete differs from GLTFLoader's: SSIM ${likeness}`);
    films.push(frames);
  }
}
await browser.close();

/** @param {Frame[][]} films @param {(frames: Frame[]) => Frame} moment */
const median = (films, moment) =>
  films.map((frames) => moment(frames).seconds).sort((a, b) => a - b)[films.length >> 1];
const baseline = median(CONTENDERS[0].films, MOMENTS["First object"]);
const [size, moments] = [`${(bytes.length / 1e6).toFixed(1)} MB`, Object.keys(MOMENTS)];
console.log(`${size}, ${view.seen} of ${view.meshes} meshes in view, ${megabits} Mbit/s, ${latencyMs} ms\n`);
console.log(`| | ${moments.join(" | ")} |\n|---${"|--:".repeat(moments.length)}|`);
for (const { name, films } of CONTENDERS) {
  const times = Object.values(MOMENTS).map((moment) => median(films, moment));
  const cells = times.map((time) => `${time.toFixed(2)} s (${((100 * time) / baseline).toFixed(1)}%)`);
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}

if (values.out) {
  for (const { seconds, picture } of CONTENDERS[1].films[0]) {
    writeFileSync(join(values.out, `${seconds.toFixed(3).padStart(7, "0")}.png`), picture.split(",")[1], "base64");
  }
}
