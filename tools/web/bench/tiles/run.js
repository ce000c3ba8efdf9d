// The bytes that CesiumJS needs for an overview of compressed 3D Tiles, beside those that our own viewer needs for the same view.
// Nothing is compressed on the way.
//
// Each picture is compared with two references by the same renderer, which both have far finer triangles. The *plain* one is drawn
// at the same size. Triangles that are far smaller than a pixel make that noisy, so the *averaged* one is drawn larger and shrunk.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";

import { PNG } from "pngjs";

import { launch, openPage, readPng, serve, ssim } from "../../test/harness/index.js";
import { DATA, patchtree } from "../../test/inputs.js";
import { openClient } from "../../test/tiles/clients.js";

const SIZE = { width: 900, height: 600 };
const GOOD_SSIM = 0.95;
/** A reference has this share of the default's error, which is all that a picture can show. */
const REFERENCE_SHARE = 1 / 8;
/** The averaged reference is drawn this many times as wide and as high. */
const SCALE = 3;
const CESIUM_DEFAULT = 16;
/** The viewer's default comes first. */
const PIXEL_ERRORS = [1, 1.4, 2, 2.8, 4, 5.6, 8];

const options = { pictures: { type: "string" }, "pixel-error": { type: "string" } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (positionals.length === 0) {
  console.error("usage: node bench/tiles/run.js MODEL.ptree... [--pictures DIR] [--pixel-error P]");
  process.exit(2);
}

/** SSIM over the model's own pixels. The black round it is alike in both pictures, and would flatter the score. */
function likeness(picture, reference) {
  const black = { ...reference, data: new Uint8Array(reference.data.length) };
  const mask = { ...reference, data: reference.data.map((channel) => (channel > 0 ? 255 : 0)) };
  return 1 - (1 - ssim(picture, reference)) / (1 - ssim(black, mask));
}

/** A picture with the mean of each square of `SCALE` x `SCALE` pixels. */
function shrunk({ data, width }) {
  const small = new PNG(SIZE);
  for (let at = 0; at < small.data.length; at++) {
    const [x, y] = [(at >> 2) % SIZE.width, Math.floor((at >> 2) / SIZE.width)];
    let sum = 0;
    for (let part = 0; part < SCALE * SCALE; part++) {
      sum += data[4 * ((SCALE * y + Math.floor(part / SCALE)) * width + SCALE * x + (part % SCALE)) + (at % 4)];
    }
    small.data[at] = Math.round(sum / (SCALE * SCALE));
  }
  return small;
}

/** Our viewer's camera, its bytes by default, and the fewest with which it reaches a good picture by each reference. */
async function measureViewer(browser, file) {
  const server = await serve({ mounts: { "/models/": dirname(file) } });
  const page = await openPage(browser, `${server.url}/blank.html`, SIZE);
  const show = async (pixelError, scale = 1) => {
    const given = [`/models/${encodeURIComponent(basename(file))}`, pixelError, scale];
    const shown = await page.evaluate(async (it) => (await import("/bench/tiles/viewer.js")).show(...it), given);
    return { ...shown, picture: readPng(shown.picture) };
  };
  const camera = await show(REFERENCE_SHARE);
  const references = { plain: camera.picture, averaged: shrunk((await show(REFERENCE_SHARE, SCALE)).picture) };
  const shown = [];
  for (const pixelError of PIXEL_ERRORS) shown.push(await show(pixelError));
  await page.close();
  await server.close();
  const fewestFor = (reference) => shown.findLast(({ picture }) => likeness(picture, reference) >= GOOD_SSIM)?.bytes;
  return { camera, usual: shown[0].bytes, fewest: { plain: fewestFor(references.plain), averaged: fewestFor(references.averaged) } };
}

/** The same camera in the root tile's frame, which is in metres from the middle of the model, with Z up. */
function inTiles({ eye, target, up, bounds }, { box }) {
  if (up !== "y" && up !== "z") throw new Error("the model must have Y or Z up");
  const sides = bounds.max.map((most, axis) => most - bounds.min[axis]);
  const metres = (2 * Math.hypot(box[3], box[7], box[11])) / Math.hypot(...sides);
  const convert = (point) => {
    const [x, y, z] = point.map((at, axis) => metres * (at - bounds.min[axis] - sides[axis] / 2));
    return up === "z" ? [x, y, z] : [x, -z, y];
  };
  return { eye: convert(eye), target: convert(target) };
}

const browser = await launch();
const cesium = await openClient(browser, "cesium", DATA, SIZE);
const largeCesium = await openClient(browser, "cesium", DATA, { width: SCALE * SIZE.width, height: SCALE * SIZE.height });
const kB = (bytes) => (bytes === undefined ? "never" : (bytes / 1000).toFixed(0));
const total = (requests) => requests.reduce((sum, { bytes }) => sum + bytes, 0);
console.log(
  "| Model | Reference | CesiumJS: first picture, kB | Overview, kB | Drawn | SSIM | The plain reference's SSIM " +
    `| Our viewer by default, kB | Its least for ${GOOD_SSIM} | Times the last |`,
);
console.log(`|---|---|${"--:|".repeat(8)}`);
for (const file of positionals.map((path) => resolve(path))) {
  const name = basename(file, ".ptree");
  const tuning = values["pixel-error"] ? ["--pixel-error", values["pixel-error"]] : [];
  patchtree("export --meshopt -o tileset.json", file, ...tuning);
  const { camera, usual, fewest } = await measureViewer(browser, file);
  const view = inTiles(camera, JSON.parse(readFileSync(join(DATA, "tileset.json"))).root.boundingVolume);
  const { picture, requests, primitives } = await cesium.show("tileset.json", view);
  const screenSpaceError = CESIUM_DEFAULT * REFERENCE_SHARE;
  const plain = (await cesium.show("tileset.json", { ...view, screenSpaceError })).picture;
  const large = await largeCesium.show("tileset.json", { ...view, screenSpaceError: SCALE * screenSpaceError });
  const references = { plain, averaged: shrunk(large.picture) };

  const first = total(requests.filter(({ path }) => /\/(tileset\.json|0\.glb)$/.test(path)));
  const bytes = total(requests);
  for (const [kind, reference] of Object.entries(references)) {
    const scores = [picture, plain].map((it) => likeness(it, reference).toFixed(3));
    const ours = [kB(usual), kB(fewest[kind]), fewest[kind] ? (bytes / fewest[kind]).toFixed(2) : ""];
    console.log(`| ${[name, kind, kB(first), kB(bytes), primitives, ...scores, ...ours].join(" | ")} |`);
  }
  if (values.pictures) {
    mkdirSync(values.pictures, { recursive: true });
    for (const [kind, shown] of Object.entries({ overview: picture, ...references })) {
      writeFileSync(join(values.pictures, `${name}-${kind}.png`), PNG.sync.write(shown));
    }
  }
}
await largeCesium.close();
await cesium.close();
await browser.close();
