import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";

import { launch, openPage, readPng, serve } from "../harness/index.js";
import { DATA, command } from "../inputs.js";
import { editGlb } from "./glb.js";
import { character, field } from "./scenes.js";
import { bake } from "./session.js";

const browser = await launch();
after(() => browser.close());

const ROCKS = field({ side: 2, segments: 48, imageSize: 256 });
const settled = (page) => page.waitForSelector('[aria-busy="false"]', { state: "attached" });

/** The share of the page that is clearly coloured, as no background or control is. */
async function colouredShare(page) {
  const { data } = readPng(await page.screenshot());
  let coloured = 0;
  for (let at = 0; at < data.length; at += 4) {
    coloured += Math.max(...data.subarray(at, at + 3)) - Math.min(...data.subarray(at, at + 3)) > 30;
  }
  return coloured / (data.length / 4);
}

test("`patchtree view` shows scenes from its own files alone", async (context) => {
  const credited = editGlb(ROCKS, ({ asset }) => (asset.copyright = "<img src=x> & co"));
  bake(credited, "rocks.glb", "--storage", "sibling-file", "--meshopt");
  writeFileSync(join(DATA, "broken.glb"), ROCKS);
  const flags = ["view", "rocks.glb", "broken.glb", "--no-open", "--port", "0"];
  const viewer = spawn(command(), flags, { cwd: DATA, stdio: ["ignore", "pipe", "inherit"] });
  context.after(() => viewer.kill());
  const url = await Promise.race([
    once(viewer.stdout, "data").then((line) => String(line).trim()),
    once(viewer, "exit").then(([status]) => assert.fail(`it ended with status ${status}`)),
  ]);

  const page = await openPage(browser, undefined, { width: 360, height: 270, reducedMotion: "reduce" });
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(url);
  await settled(page);
  assert.ok((await colouredShare(page)) > 0.08);
  assert.deepEqual([await page.title(), await page.textContent("#credit")], ["rocks", "<img src=x> & co"]);

  const trianglesFrom = async (eye) => {
    await page.evaluate(async (hash) => {
      location.hash = hash;
      await new Promise((resolve) => addEventListener("hashchange", resolve));
      await new Promise(requestAnimationFrame);
    }, `eye=${eye}&target=0,0,0&pixel-error=0.3`);
    await settled(page);
    return Number((await page.textContent("#figures dd")).replaceAll(",", ""));
  };
  await page.keyboard.press("i");
  assert.ok(5 * (await trianglesFrom("0,200,400")) < (await trianglesFrom("0,3,5")));
  await page.keyboard.press("ArrowLeft");
  await page.waitForFunction(() => !location.hash.includes("eye=0,3,5"));

  assert.ok(requests.some((request) => request.includes("/lods/")));
  assert.deepEqual(
    requests.filter((request) => !request.replace("blob:", "").startsWith(url)),
    [],
  );
  assert.deepEqual(page.errors, []);

  await page.route("**/broken.glb", (route) =>
    route.fulfill({ body: editGlb(ROCKS, (json) => json.accessors[0].count++) }),
  );
  await page.selectOption("#model", "broken");
  await page.waitForSelector("#failure");
  assert.match(await page.textContent("#cause"), /broken\.glb: accessor 0 points outside its buffer/);
  await page.close();
});

test("the example shows copies of a character", async (context) => {
  const server = await serve({ files: { "/model.glb": character(16) } });
  context.after(server.close);
  const page = await openPage(browser, `${server.url}/examples/gltf.html?model=/model.glb&copies=4`, {
    width: 120,
    height: 90,
  });
  await settled(page);
  assert.ok((await colouredShare(page)) > 0.03);
  assert.deepEqual(page.errors, []);
  await page.close();
});
