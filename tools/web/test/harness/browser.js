// Chromium, with WebGL in software.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import { chromium } from "playwright-core";

const FLAGS = [
  "--use-angle=swiftshader",
  "--enable-unsafe-swiftshader",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Starts the program that CHROMIUM names, or else `chromium` from the PATH. */
export function launch(flags = []) {
  const candidates = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error("chromium is not on the PATH: install it, or name another in CHROMIUM");
  return chromium.launch({ executablePath, args: [...FLAGS, ...flags], timeout: 300_000 });
}

/** A page with an empty cache. Its `errors` gather console errors and uncaught exceptions. */
export async function openPage(browser, url, { width = 320, height = 240, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width, height }, ...options });
  page.setDefaultTimeout(180_000);
  page.errors = [];
  page.on("console", (message) => message.type() === "error" && page.errors.push(message.text()));
  page.on("pageerror", (error) => page.errors.push(String(error.stack ?? error)));
  if (url) await page.goto(url);
  return page;
}
