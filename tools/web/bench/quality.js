// Quality over time: SSIM against the final picture over throttled links, beside downloading the whole file first.

import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";

import { launch, openPage, readPng, serve, ssim } from "../test/harness/index.js";
import { plot } from "./plot.js";

const ALL_LINKS = [20, 50, 100].flatMap((megabits) => [10, 20, 50].map((latency) => `${megabits}/${latency}`)).join();
/** A download that would take longer is worked out from the link instead, which can only flatter it. */
const LONGEST_DOWNLOAD_SECONDS = 10;
const GOOD_SSIM = 0.95;

const options = { out: { type: "string", default: "." }, links: { type: "string", default: ALL_LINKS } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (positionals.length !== 1) {
  console.error("usage: node bench/quality.js MODEL.{ptree,glb} [--out DIR] [--links MBITS/MS,...]");
  process.exit(2);
}

async function recordScan({ browser, file, link }) {
  const server = await serve({ mounts: { "/models/": dirname(file) } });
  const url = `/models/${encodeURIComponent(basename(file))}`;
  const page = await openPage(browser, `${server.url}/blank.html`);
  const bench = await page.evaluateHandle(async (url) => {
    const recorder = await import("/bench/recorder.js");
    return { ...recorder, url, orbit: await recorder.frame(url) };
  }, url);
  server.options.link = link;
  const { blank, pictures } = await bench.evaluate(({ record, url, orbit }) => record(url, orbit));
  const least = (8 * statSync(file).size) / (1e6 * link.megabits) + link.latencyMs / 1000;
  const isTimed = least < LONGEST_DOWNLOAD_SECONDS;
  const seconds = isTimed ? await bench.evaluate(({ download, url }) => download(url)) : least;
  await page.close();
  await server.close();

  const frames = pictures.map(({ seconds, picture }) => ({ seconds, picture: readPng(picture) }));
  const final = frames.at(-1).picture;
  const whole = { name: `whole file first${isTimed ? "" : " (calculated)"}`, frames: [{ seconds, picture: final }] };
  return { final, blank: readPng(blank), series: [{ name: "patchtree", frames }, whole] };
}

const file = resolve(positionals[0]);
const record = file.endsWith(".ptree") ? recordScan : (await import("./gltf/quality.js")).record;
const browser = await launch();
const results = [];
console.log(
  `| Link | Loader | First picture, s | Its SSIM | SSIM ${GOOD_SSIM}, s | Final, s |\n|---|---|---:|---:|---:|---:|`,
);
for (const [megabits, latencyMs] of values.links.split(",").map((link) => link.split("/").map(Number))) {
  const link = { megabits, latencyMs };
  const { final, blank, series } = await record({ browser, file, link });
  const scored = series.map(({ name, frames }) => {
    return { name, points: frames.map(({ seconds, picture }) => [seconds, ssim(picture, final)]) };
  });
  results.push({ link, blank: ssim(blank, final), series: scored });
  for (const { name, points } of scored) {
    const figures = [...points[0], points.find(([, score]) => score >= GOOD_SSIM)?.[0], points.at(-1)[0]];
    console.log(
      `| ${megabits} Mbit/s, ${latencyMs} ms | ${name} | ${figures.map((x) => x?.toFixed(2) ?? "never").join(" | ")} |`,
    );
  }
}
await browser.close();

mkdirSync(values.out, { recursive: true });
const output = join(values.out, `quality-${basename(file).replace(/\.\w+$/, "")}.svg`);
writeFileSync(output, plot(basename(file), results));
console.error(`wrote ${output}`);
