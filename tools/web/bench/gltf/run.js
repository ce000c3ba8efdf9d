import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { openPage, serve } from "../../test/harness/index.js";

/** @import { Browser } from "playwright-core" */

const SIZE = { width: 320, height: 180 };

/** It goes when the process ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "patchtree-"));
  process.on("exit", () => rmSync(folder, { recursive: true }));
  return folder;
}

/**
 * Calls a function of film.js on a new page with an empty cache. The link slows down once the scripts are loaded, so
 * that only the scene and its decoders are timed.
 * @param {Browser} browser
 * @param {object} serving Options of `serve`.
 * @param {"findView" | "blank" | "film"} name
 * @param {...unknown} parameters
 */
export async function inPage(browser, { link, ...serving }, name, ...parameters) {
  const server = await serve({ ranges: "multipart", ...serving });
  const page = await openPage(browser, `${server.url}/blank.html`, SIZE);
  try {
    await page.evaluate(async () => void (globalThis.bench = await import("/bench/gltf/film.js")));
    server.options.link = link;
    return await page.evaluate(([name, parameters]) => globalThis.bench[name](...parameters), [name, parameters]);
  } finally {
    await page.close();
    await server.close();
  }
}
