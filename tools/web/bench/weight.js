// The gzipped size of the module and the streaming client, as they are shipped: file by file, comments and all.

import { readFileSync, readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";

const LIMIT = 120_000;

function weigh(folder, pattern) {
  const url = new URL(`../${folder}/`, import.meta.url);
  const names = readdirSync(url).filter((name) => pattern.test(name));
  return names.reduce((sum, name) => sum + gzipSync(readFileSync(new URL(name, url)), { level: 9 }).length, 0);
}

const [wasm, client] = [weigh("src", /\.wasm$/), weigh("src", /\.js$/)];
const rows = {
  "patchtree.wasm": wasm,
  "Streaming client": client,
  Together: wasm + client,
  "Viewer, in addition": weigh("viewer", /^(?!scene).*\./),
  "three.js adapter, in addition": weigh("src/three", /\.js$/),
};
console.log("| Part | kB, gzipped |\n|---|---:|");
for (const [name, bytes] of Object.entries(rows)) console.log(`| ${name} | ${(bytes / 1000).toFixed(1)} |`);
if (rows.Together > LIMIT) {
  console.error(`The module and the client are over ${LIMIT / 1000} kB`);
  process.exit(1);
}
