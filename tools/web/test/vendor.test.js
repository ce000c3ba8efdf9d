// The libraries that are committed for the page of glTF scenes.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";

import { PACKAGE } from "./harness/index.js";

test("the viewer's copy of three.js is current", () => {
  const check = spawnSync(process.execPath, ["build-vendor.js", "--check"], { cwd: PACKAGE, encoding: "utf8" });
  assert.equal(check.status, 0, check.stderr);
});
