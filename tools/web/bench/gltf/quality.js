// The glTF contenders of ../quality.js. PATCHTREE_COMMAND names the baker, or else `patchtree` is on the PATH, and
// PATCHTREE_VIEW may be "inside" or "quarter" in place of "outside".

import { execFileSync } from "node:child_process";
import { copyFileSync } from "node:fs";
import { join } from "node:path";

import { readPng } from "../../test/harness/index.js";
import { inPage, temporaryFolder } from "./run.js";

/** @import { Browser } from "playwright-core" */

const CONTENDERS = [
  { name: "whole file first", file: "source.glb", isPlain: true },
  { name: "streamed unchanged", file: "source.glb" },
  { name: "baked, ranges", file: "range.glb", flags: [] },
  { name: "baked, siblings", file: "sibling.glb", flags: ["--storage", "sibling-file", "--meshopt"] },
];

/** @param {Browser} browser @param {string} source */
async function prepare(browser, source) {
  const folder = temporaryFolder();
  copyFileSync(source, join(folder, "source.glb"));
  for (const { file, flags } of CONTENDERS.filter(({ flags }) => flags)) {
    execFileSync(process.env.PATCHTREE_COMMAND ?? "patchtree", ["glb", source, "-o", join(folder, file), ...flags]);
  }
  const mounts = { "/data/": folder };
  const view = await inPage(
    browser,
    { mounts },
    "findView",
    "/data/source.glb",
    process.env.PATCHTREE_VIEW ?? "outside",
  );
  const [{ picture }] = await inPage(browser, { mounts }, "film", "/data/source.glb", view, true);
  return { mounts, view, final: readPng(picture), blank: readPng(await inPage(browser, { mounts }, "blank", view)) };
}

/** @type {Map<string, ReturnType<typeof prepare>>} */
const prepared = new Map();

/**
 * Every contender is held against GLTFLoader's picture of the source, so a baked file need not end at an SSIM of 1.
 * @param {{ browser: Browser, file: string, link: { megabits: number, latencyMs: number } }} run
 */
export async function record({ browser, file: source, link }) {
  if (!prepared.has(source)) prepared.set(source, prepare(browser, source));
  const { mounts, view, final, blank } = await prepared.get(source);
  const series = [];
  for (const { name, file, isPlain = false } of CONTENDERS) {
    const frames = await inPage(browser, { mounts, link }, "film", `/data/${file}`, view, isPlain);
    const last = frames.findIndex(({ isComplete }) => isComplete);
    const shown = frames.filter(({ triangles }, at) => at === last || (at < last && triangles > 0));
    series.push({ name, frames: shown.map(({ seconds, picture }) => ({ seconds, picture: readPng(picture) })) });
  }
  return { final, blank, series };
}
