/* global kit */
import assert from "node:assert/strict";
import { test } from "node:test";

import { piecesOfMultipart } from "../../src/gltf/multipart.js";
import { serve } from "../harness/index.js";
import { editGlb, unpackGlb } from "./glb.js";
import { oddities, rockWithKtx2 } from "./oddities.js";
import { character, field } from "./scenes.js";
import { assertAlike, assertSameAsGltfLoader, startSession } from "./session.js";

const { server, page } = await startSession();
const { files } = server.options;
const FIELD = (files["/field.glb"] = field({ side: 6, segments: 20, imageSize: 32 }));
const { json: FIELD_JSON, binStart } = unpackGlb(FIELD);
/** From above, on the four rocks of one corner, and on those of the opposite one. */
const CORNER = [
  [5.6, 4.5, 5.4],
  [5.6, 0, 5.3],
];
const OPPOSITE = [
  [-5.6, 4.5, -5.2],
  [-5.6, 0, -5.3],
];

const rangesOf = (range) => [...(range ?? "").matchAll(/(\d+)-(\d+)/g)].map(([, first, last]) => [+first, +last + 1]);

/** Streams a file to its end, and gives each request's ranges in the order in which the page made them. */
async function stream(url, { view = CORNER, turnTo, ...options } = {}) {
  const result = await page.evaluate(
    async ({ url, view, turnTo, options }) => {
      const asked = [];
      const logged = (address, init) => (asked.push(init.headers.range), fetch(address, init));
      if (options.order === "farthest") options.order = ({ distance }) => -distance;
      const stage = new kit.Stage({ view, loader: { ...options, fetch: logged } });
      const gltf = await stage.add(url);
      const opening = asked.length;
      stage.update();
      const beforeTurn = asked.length - opening;
      if (turnTo) stage.look(...turnTo);
      await stage.settle();
      const failure = await gltf.loaded.catch((error) => error.message);
      const triangles = gltf.scene.children.map(kit.trianglesOf);
      gltf.dispose();
      return { asked, opening, beforeTurn, failure, triangles, errors: stage.errors, warnings: stage.warnings };
    },
    { url, view, turnTo, options },
  );
  return { ...result, all: result.asked.map(rangesOf), requests: result.asked.slice(result.opening).map(rangesOf) };
}

/** What a request holds of the field: the geometries and images that end in it. */
function contentsOf(ranges) {
  const holds = (view) => {
    const end = binStart + FIELD_JSON.bufferViews[view].byteOffset + FIELD_JSON.bufferViews[view].byteLength;
    return ranges.some((range) => range[0] < end && end <= range[1]);
  };
  return FIELD_JSON.nodes.flatMap(({ translation: [x, , z] }, index) => {
    const { attributes } = FIELD_JSON.meshes[index].primitives[0];
    const [{ min, max }, uvs] = [attributes.POSITION, attributes.TEXCOORD_0].map((at) => FIELD_JSON.accessors[at]);
    const eye = [CORNER[0][0] - x, CORNER[0][1], CORNER[0][2] - z];
    const distance = Math.hypot(...eye.map((value, axis) => Math.max(min[axis] - value, value - max[axis], 0)));
    const views = Object.entries({ geometry: uvs.bufferView, image: FIELD_JSON.images[index].bufferView });
    return views.filter(([, view]) => holds(view)).map(([kind]) => ({ kind, x, z, distance }));
  });
}

function assertEachByteOnce(requests) {
  const sorted = requests
    .flat()
    .filter(([start, end]) => end - start > 1)
    .sort((a, b) => a[0] - b[0]);
  sorted.slice(1).forEach(([start], at) => assert.ok(start >= sorted[at][1], `byte ${start} was fetched twice`));
}

const assertWhole = ({ triangles, errors, failure }) => {
  assert.deepEqual({ errors, failure }, { errors: [], failure: undefined });
  assert.deepEqual(new Set(triangles), new Set([760]));
};

test("the end result is GLTFLoader's", async () => {
  Object.assign(files, { "/odd.glb": oddities(), "/character.glb": character(16) });
  const { json, bin } = unpackGlb(FIELD);
  const { byteOffset, byteLength } = json.bufferViews[json.images[0].bufferView];
  json.images[0] = { uri: "an%20image.png" };
  json.buffers[0].uri = "field.bin";
  files["/apart/an image.png"] = bin.subarray(byteOffset, byteOffset + byteLength);
  Object.assign(files, { "/apart/field.gltf": JSON.stringify(json), "/apart/field.bin": bin });
  for (const url of ["/field.glb", "/odd.glb", "/character.glb", "/apart/field.gltf"])
    await assertSameAsGltfLoader(page, url);
  assert.deepEqual(page.errors, []);
});

test("a KTX2 image takes the place of its placeholder", async () => {
  files["/ktx2.glb"] = rockWithKtx2();
  const [plain, streamed] = await page.evaluate(async () => {
    const { KTX2Loader } = await import("three/addons/loaders/KTX2Loader.js");
    const ktx2Loader = new KTX2Loader().detectSupport(kit.renderer);
    const stages = [0, 1].map(
      () =>
        new kit.Stage({
          view: [
            [0, 0, 3],
            [0, 0, 0],
          ],
        }),
    );
    await stages[0].add("/ktx2.glb", kit.plainLoader().setKTX2Loader(ktx2Loader));
    await stages[1].add("/ktx2.glb", stages[1].loader.setKTX2Loader(ktx2Loader));
    await stages[1].settle(() => stages[1].picture());
    return stages.map((stage) => stage.picture());
  });
  assertAlike(streamed, plain, 0.999);
});

test("what is in view comes first, nearest first, and geometry before images", async () => {
  const result = await stream("/field.glb", { batchBytes: 1 });
  const order = result.requests.flatMap(contentsOf);
  const stages = order.map(({ kind, x, z }) => `${x > 2 && z > 2 ? "seen" : "unseen"} ${kind}`);
  const changes = stages.filter((stage, at) => stage !== stages[at - 1]);
  assert.deepEqual(changes, ["seen geometry", "seen image", "unseen geometry", "unseen image"]);
  for (const [at, { distance }] of order.entries()) {
    if (stages[at] === stages[at - 1]) assert.ok(distance >= order[at - 1].distance, `request ${at} is out of order`);
  }
  assertWhole(result);
});

test("the order follows the camera", async () => {
  const { requests, beforeTurn } = await stream("/field.glb", { batchBytes: 1, turnTo: OPPOSITE });
  assert.ok(
    requests
      .slice(0, beforeTurn)
      .flatMap(contentsOf)
      .every(({ x, z }) => x > 2 && z > 2),
  );
  assert.ok(
    requests
      .slice(beforeTurn, beforeTurn + 3)
      .flatMap(contentsOf)
      .every(({ x, z }) => x < -2 && z < -2),
  );
});

test("the rule and the batch size are options, and neighbours merge", async () => {
  const farthest = await stream("/field.glb", { batchBytes: 1, order: "farthest" });
  const distances = farthest.requests.flatMap(contentsOf).map(({ distance }) => distance);
  assert.ok(distances.length > 60);
  assert.deepEqual(
    distances,
    distances.toSorted((a, b) => b - a),
  );
  const { requests } = await stream("/field.glb", { batchBytes: 200_000, order: "file" });
  assert.ok(requests.every((ranges) => ranges.length === 1));
  assert.equal(requests.length, Math.ceil((FIELD.length - binStart) / 210_000));
  assert.deepEqual(
    requests,
    requests.toSorted((a, b) => a[0][0] - b[0][0]),
  );
});

test("multipart ranges are used only where the server answers them", async () => {
  const together = await stream("/field.glb", { batchBytes: 100_000 });
  server.options.ranges = "single";
  const apart = await stream("/field.glb", { batchBytes: 100_000 });
  assert.ok(apart.requests.every((ranges) => ranges.length === 1));
  assert.ok(4 * together.requests.length < apart.requests.length);
  for (const result of [together, apart]) {
    assertWhole(result);
    assertEachByteOnce(result.all);
  }
});

test("a multipart reply that breaks off is made good by single ranges", async () => {
  server.options.intercept = ({ headers: { range } }, response) => {
    const [first, second] = rangesOf(range);
    if (!second || first[0] === 0) return false;
    response.writeHead(206, { "content-type": "multipart/byteranges; boundary=B" });
    response.write(`--B\r\nContent-Range: bytes ${first[0]}-${first[1] - 1}/*\r\n\r\n`);
    return response.end(FIELD.subarray(first[0], first[0] + 100));
  };
  await assertSameAsGltfLoader(page, "/field.glb");
});

test("a multipart body reads the same however it is cut", async () => {
  const part = (start, data) => `\r\n--B\r\ncontent-range: bytes ${start}-${start + data.length - 1}/99\r\n\r\n${data}`;
  const body = Buffer.from(`preamble\r\n\r\n${part(20, "\r\n--B--\r\n\r\n")}${part(3, "abc")}\r\n--B--\r\n`);
  for (let size = 1; size <= body.length; size++) {
    const chunks = Array.from({ length: Math.ceil(body.length / size) }, (_, at) =>
      body.subarray(at * size).subarray(0, size),
    );
    const file = Buffer.alloc(32, ".");
    for await (const { offset, bytes } of piecesOfMultipart(ReadableStream.from(chunks))) file.set(bytes, offset);
    assert.equal(String(file), "...abc..............\r\n--B--\r\n\r\n.");
  }
});

test("one view for a whole scene is fetched object by object, and shared data once", async () => {
  files["/shared.glb"] = editGlb(FIELD, (json) => {
    const all = json.bufferViews.push({ buffer: 0, byteLength: json.buffers[0].byteLength }) - 1;
    for (const one of json.accessors)
      Object.assign(one, { bufferView: all, byteOffset: json.bufferViews[one.bufferView].byteOffset });
    for (const { primitives } of json.meshes) primitives[0].indices = json.meshes.at(-1).primitives[0].indices;
  });
  const result = await stream("/shared.glb", { batchBytes: 1 });
  assert.ok(result.requests.flat().every(([start, end]) => end - start < 20_000));
  assertEachByteOnce(result.all);
  assertWhole(result);
});

test("a server without ranges, or one that compresses them, gives one download", async () => {
  for (const ranges of ["ignore", "gzip-whole"]) {
    server.options.ranges = ranges;
    const result = await stream("/field.glb");
    const later = ranges === "ignore" ? result.asked.slice(1) : result.asked.filter((one) => one !== result.asked[0]);
    assert.deepEqual(later, ranges === "ignore" ? [] : [undefined]);
    assert.match(result.warnings.join(), /field\.glb: the server .* range/);
    assertWhole(result);
  }
});

test("the file may be on another origin", async (context) => {
  const other = await serve({ files, cors: true, ranges: "multipart" });
  context.after(other.close);
  assertWhole(await stream(`${other.url}/field.glb`));
  assert.deepEqual(page.errors, []);
});

test("bytes load with no camera and no update, and report progress", async () => {
  const { triangles, progress } = await page.evaluate(async () => {
    const progress = [];
    const blob = await (await fetch("/field.glb")).blob();
    const gltf = await new kit.Stage().loader.loadAsync(blob, ({ loaded, total }) => progress.push(loaded / total));
    await gltf.loaded;
    return { triangles: gltf.scene.children.map(kit.trianglesOf), progress };
  });
  assertWhole({ triangles, errors: [] });
  assert.deepEqual([progress.length, progress.at(-1)], [72, 1]);
});

test("a file that is cut short shows what it has, and says so", async () => {
  files["/cut.glb"] = FIELD.subarray(0, FIELD.length - 10_000);
  const { triangles, errors, failure } = await stream("/cut.glb");
  assert.deepEqual(triangles, [...Array(35).fill(760), 0]);
  assert.match(failure, /cut\.glb: the file ends before byte \d+/);
  assert.deepEqual(errors, [failure]);
});

test("an image that cannot be decoded is an event, and the scene loads", async () => {
  files["/bad-image.glb"] = editGlb(FIELD, (json) => (json.images[5].bufferView = 1));
  const { errors, ...result } = await stream("/bad-image.glb");
  assert.match(errors.join(), /bad-image\.glb: image 5 cannot be decoded/);
  assertWhole({ ...result, errors: [] });
});

test("a bad file is a clear error, and leaves nothing in the pool", async () => {
  const edited = (edit) => editGlb(FIELD, edit);
  const cases = [
    [
      edited((json) => json.accessors[5].count++),
      /accessor 5 points outside its buffer: it needs bytes 0 to 5304 of bufferView 7, which has 5292/,
    ],
    [
      edited((json) => (json.accessors[5].byteOffset = -4)),
      /accessor 5 has an offset, count, type or length that is not valid/,
    ],
    [edited((json) => (json.bufferViews[7].byteOffset = 1e9)), /bufferView 7 points outside its buffer/],
    [
      edited((json) => (json.accessors[5].bufferView = 999)),
      /accessor 5 refers to bufferViews\[999\], which does not exist/,
    ],
    [edited((json) => (json.meshes[0].primitives[0].attributes.NORMAL = 999)), /refers to accessors\[999\]/],
    [edited((json) => (json.asset.version = "1.0")), /not glTF of version 2/],
    [FIELD.subarray(0, 1000), /the file ends in its JSON/],
    ["<!doctype html>", /not a glTF or GLB file/],
    ["", /not a glTF or GLB file/],
    [undefined, /404/],
  ];
  for (const [bytes, expected] of cases) {
    files["/bad.glb"] = bytes;
    const { message, stats } = await page.evaluate(async () => {
      const stage = new kit.Stage();
      const message = await stage.add("/bad.glb").catch((error) => error.message);
      stage.update();
      return { message, stats: stage.pool.stats };
    });
    assert.match(message, /bad\.glb: /);
    assert.match(message, expected);
    assert.deepEqual([stats.residentBytes, stats.complete], [0, true]);
  }
});
