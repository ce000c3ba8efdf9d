// What the tests of .ptree models share.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { launch, openPage, readPng, serve } from "./harness/index.js";
import { DATA, patchtree } from "./inputs.js";

export const readData = (name) => readFileSync(join(DATA, name));

export const info = (name) => JSON.parse(patchtree(`info ${name} --json`));

/** A background that no model has, so that outlines can be told. */
export const BACKGROUND = "ff00ff";

export function render(name, { eye, target, up = "y" }, { width, height }) {
  const view = `--eye ${eye} --target ${target} --up ${up} --size ${width}x${height}`;
  patchtree(`render ${name} -o reference.png ${view} --background ${BACKGROUND}`);
  return readPng(readData("reference.png"));
}

const pixelsOf = ({ data }) => Array.from({ length: data.length / 4 }, (_, at) => data.subarray(4 * at, 4 * at + 3));
const isModel = ([red, green, blue]) => Math.min(red, blue) - green < 40;

/** The column and row of each pixel that shows a model. */
export function covered(picture) {
  return pixelsOf(picture).flatMap((pixel, at) =>
    isModel(pixel) ? [[at % picture.width, Math.floor(at / picture.width)]] : [],
  );
}

/**
 * How alike two pictures are though their lamps differ: the overlap of their outlines, the correlation of their hues
 * and of their brightness, and the mean difference of a channel.
 */
export function compare(first, second) {
  const others = pixelsOf(second);
  const pairs = pixelsOf(first).map((pixel, at) => [pixel, others[at]]);
  const both = pairs.filter((pair) => pair.every(isModel));
  const mean = (measure) => both.reduce((sum, pair) => sum + measure(...pair), 0) / both.length;
  const correlate = (value) => {
    const [meanA, meanB] = [mean((a) => value(a)), mean((_, b) => value(b))];
    const spread = mean((a) => (value(a) - meanA) ** 2) * mean((_, b) => (value(b) - meanB) ** 2);
    return mean((a, b) => (value(a) - meanA) * (value(b) - meanB)) / Math.sqrt(spread);
  };
  return {
    outline: both.length / pairs.filter((pair) => pair.some(isModel)).length,
    hue: correlate(([red, green, blue]) => (red - blue) / (red + green + blue + 1)),
    brightness: correlate(([red, green, blue]) => red + green + blue),
    difference: mean((a, b) => a.reduce((sum, value, channel) => sum + Math.abs(value - b[channel]), 0) / 3),
  };
}

export function assertNear(found, expected, tolerance) {
  const wanted = [expected].flat();
  const isNear = [found].flat().every((value, at) => Math.abs(value - wanted[at]) <= tolerance);
  assert.ok(isNear, `${found} is not within ${tolerance} of ${expected}`);
}

/**
 * Starts Chromium, and gives a `test` whose body gets a page of its own, and a server with the inputs at /data/.
 * `test.with(options)` sets up the page. A console error fails a test, unless the option `allowed` matches it.
 */
export async function browserTests() {
  // Only WebGL needs the emulated GPU. The rest of a page is drawn far sooner without it.
  const browser = await launch(["--disable-gpu-compositing", "--disable-gpu-rasterization"]);
  after(() => browser.close());
  const testWith =
    ({ allowed, ...options }) =>
    (name, body) =>
      test(name, async () => {
        const server = await serve({ mounts: { "/data/": DATA } });
        const page = await openPage(browser, undefined, options);
        try {
          await body(page, server);
          assert.deepEqual(
            page.errors.filter((error) => !allowed?.test(error)),
            [],
          );
        } finally {
          await page.close();
          await server.close();
        }
      });
  return Object.assign(testWith({}), { with: testWith });
}
