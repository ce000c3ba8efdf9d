// The package as its users get it.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { build, createServer } from "vite";

import { PACKAGE } from "./harness/index.js";
import { DATA, makeUrn } from "./inputs.js";
import { browserTests } from "./support.js";

makeUrn();

const test = await browserTests();
const root = join(DATA, "project");

function run(cwd, program, ...words) {
  try {
    return execFileSync(program, words, { cwd, encoding: "utf8", stdio: "pipe" });
  } catch ({ stdout, stderr }) {
    assert.fail(`${program} ${words.join(" ")}\n${stdout}${stderr}`);
  }
}

const FILES = {
  "package.json": '{"private": true, "type": "module"}',
  "index.html": `<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.ts"></script>
    <patchtree-viewer src="urn.ptree" style="height: 200px"></patchtree-viewer>`,
  "tsconfig.json": JSON.stringify({
    compilerOptions: { strict: true, noEmit: true, module: "preserve", target: "es2022", types: [] },
    files: ["main.ts"],
  }),
  "main.ts": `
    import { Streamer } from "patchtree";
    import { PatchtreeLoader, Pool } from "patchtree/three";
    import { PatchtreeViewer } from "patchtree/viewer";
    import { PerspectiveCamera, Scene, type Vector2 } from "three";

    // @ts-expect-error The declarations must refuse this.
    new Streamer({ pixelError: "fine" });
    const pool = new Pool({ pixelError: 4 });
    pool.addEventListener("warning", ({ message }) => console.error(message));
    const model = await new PatchtreeLoader(pool).loadAsync("urn.ptree");
    new Scene().add(model.translateZ(-3));
    setInterval(() => {
      pool.update({ getDrawingBufferSize: (size: Vector2) => size.set(200, 200) }, new PerspectiveCamera());
      const viewer = document.querySelector("patchtree-viewer");
      const drawn = viewer instanceof PatchtreeViewer ? viewer.stats.primitives : 0;
      if (drawn > 0 && pool.stats.primitives > 0) document.title = "shown";
    }, 20);`,
};

test("the tarball is light, is typed, and works in a fresh Vite project", async (page, server) => {
  run(PACKAGE, "node", "bench/weight.js");
  mkdirSync(join(root, "public"), { recursive: true });
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(root, name), text);
  copyFileSync(join(DATA, "urn.ptree"), join(root, "public/urn.ptree"));
  // Packing runs tsc, so this checks the package's own types too.
  const tarball = run(PACKAGE, "npm", "pack", "--pack-destination", root).trim().split("\n").at(-1);
  run(root, "npm", "install", "--offline", "--no-audit", `./${tarball}`);
  assert.match(readFileSync(join(root, "node_modules/patchtree/dist/LICENSE-MIT"), "utf8"), /Permission is hereby/);
  for (const name of ["three", "@types"])
    symlinkSync(join(PACKAGE, "node_modules", name), join(root, "node_modules", name));
  run(root, join(PACKAGE, "node_modules/.bin/tsc"));

  const assertShows = async (url) => {
    await page.goto(url);
    await page.waitForFunction(() => document.title === "shown");
  };
  await build({ root, base: "./", logLevel: "error" });
  await assertShows(`${server.url}/data/project/dist/`);
  const development = await (
    await createServer({ root, logLevel: "error", server: { host: "127.0.0.1", port: 0 } })
  ).listen();
  try {
    await assertShows(development.resolvedUrls.local[0]);
    await page.goto("about:blank");
  } finally {
    await development.close();
  }
});
