// Decoding speed on one thread, beside npm's meshoptimizer and draco3d.
//
// All three decode the same patches at the same precision, from bytes in JavaScript to arrays in JavaScript. They take
// turns, and each one's best round counts. Only ours verifies a checksum, and meshoptimizer's positions stay integers.

import { readFileSync } from "node:fs";

import draco3d from "draco3d";
import { MeshoptDecoder, MeshoptEncoder } from "meshoptimizer";

import { Decoder, NORMALS } from "../src/decoder.js";
import { Streamer } from "../src/index.js";
import { Wasm } from "../src/wasm.js";

const [path, seconds = 4] = process.argv.slice(2);
if (!path) {
  console.error("usage: node bench/decode.js MESH.ptree [SECONDS]");
  process.exit(2);
}
const wasm = await WebAssembly.compile(readFileSync(new URL("../src/patchtree.wasm", import.meta.url)));

/** Streams the whole file once, and notes the orders that its decoder gets. */
async function gather() {
  const [orders, patches, { decode }] = [[], [], Decoder.prototype];
  Decoder.prototype.decode = function (order) {
    orders.push(order);
    return decode.call(this, order);
  };
  const streamer = new Streamer({ wasm, pixelError: 0, maxPrimitives: Infinity, maxBytes: Infinity, refineFrames: 0 });
  const model = await streamer.open(readFileSync(path), { name: path });
  const seesAll = { clipFromWorld: [1e-9, 0, 0, 0, 0, 1e-9, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], width: 1e3, height: 1e3 };
  for (let frame; !frame?.idle; await new Promise(setImmediate)) {
    frame = streamer.update([seesAll], [{ model }]);
    if (frame.errors.length > 0) throw frame.errors[0];
    patches.push(...frame.uploads.filter((patch) => patch.indices));
  }
  Decoder.prototype.decode = decode;
  return { model, orders, patches };
}

async function ours(orders, attributes) {
  const decoder = new Decoder(new Wasm(await WebAssembly.instantiate(wasm)));
  for (const order of orders)
    await decoder.decode({ ...order, opening: order.opening && { ...order.opening, attributes } });
  const repeats = orders.map((order) => ({ ...order, opening: undefined, indexParts: [] }));
  return async () => {
    let corners = 0;
    for (const order of repeats) for (const { patch } of await decoder.decode(order)) corners += patch.indices.length;
    return corners / 3;
  };
}

const cornersOf = ({ indices }) => indices.subarray(0, indices.length - (indices.length % 3));

function gridPositions({ positions, origin, bounds }, step) {
  return Uint32Array.from(positions, (value, at) => Math.round((value + origin[at % 3] - bounds.min[at % 3]) / step));
}

async function meshoptimizer(patches, step) {
  await Promise.all([MeshoptEncoder.ready, MeshoptDecoder.ready]);
  const encoded = patches.map((patch) => {
    const [indices, grid] = [Uint32Array.from(cornersOf(patch)), gridPositions(patch, step)];
    const [remap, count] = MeshoptEncoder.reorderMesh(indices, true, false);
    const vertices = new (grid.some((value) => value > 0xffff) ? Uint32Array : Uint16Array)(4 * count);
    remap.forEach((to, from) => to < count && vertices.set(grid.subarray(3 * from, 3 * from + 3), 4 * to));
    const stride = 4 * vertices.BYTES_PER_ELEMENT;
    const vertexBytes = MeshoptEncoder.encodeVertexBufferLevel(new Uint8Array(vertices.buffer), count, stride, 2, 1);
    const indexBytes = MeshoptEncoder.encodeIndexBuffer(new Uint8Array(indices.buffer), indices.length, 4);
    return { count, stride, corners: indices.length, vertexBytes, indexBytes };
  });
  return () => {
    for (const { count, stride, corners, vertexBytes, indexBytes } of encoded) {
      MeshoptDecoder.decodeVertexBuffer(new Uint8Array(count * stride), count, stride, vertexBytes);
      MeshoptDecoder.decodeIndexBuffer(new Uint8Array(2 * corners), corners, 2, indexBytes);
    }
    return encoded.reduce((sum, { corners }) => sum + corners / 3, 0);
  };
}

async function draco(patches, step) {
  const [writing, reading] = await Promise.all([draco3d.createEncoderModule(), draco3d.createDecoderModule()]);
  const encoded = patches.map((patch) => {
    const objects = [
      new writing.Mesh(),
      new writing.MeshBuilder(),
      new writing.Encoder(),
      new writing.DracoInt8Array(),
    ];
    const [mesh, builder, encoder, output] = objects;
    const indices = Uint32Array.from(cornersOf(patch));
    builder.AddFacesToMesh(mesh, indices.length / 3, indices);
    builder.AddFloatAttributeToMesh(mesh, writing.POSITION, patch.positions.length / 3, 3, patch.positions);
    const steps = gridPositions(patch, step).reduce((most, value) => Math.max(most, value), 1);
    encoder.SetAttributeQuantization(writing.POSITION, 32 - Math.clz32(steps));
    const length = encoder.EncodeMeshToDracoBuffer(mesh, output);
    const bytes = Int8Array.from({ length }, (_, at) => output.GetValue(at));
    objects.forEach(writing.destroy);
    return bytes;
  });
  const decoder = new reading.Decoder();
  const copyOut = (length, fill) => {
    const address = reading._malloc(length);
    fill(length, address);
    reading.HEAPU8.slice(address, address + length);
    reading._free(address);
  };
  return () => {
    let triangles = 0;
    for (const bytes of encoded) {
      const mesh = new reading.Mesh();
      decoder.DecodeArrayToMesh(bytes, bytes.length, mesh);
      const positions = decoder.GetAttribute(mesh, 0);
      copyOut(6 * mesh.num_faces(), (...to) => decoder.GetTrianglesUInt16Array(mesh, ...to));
      copyOut(12 * mesh.num_points(), (...to) => {
        decoder.GetAttributeDataArrayForAllPoints(mesh, positions, reading.DT_FLOAT32, ...to);
      });
      triangles += mesh.num_faces();
      reading.destroy(mesh);
    }
    return triangles;
  };
}

const { model, orders, patches } = await gather();
const contenders = {
  patchtree: await ours(orders, 0),
  ...(model.hasNormals && { "patchtree, with normals": await ours(orders, NORMALS) }),
  meshoptimizer: await meshoptimizer(patches, model.step),
  draco3d: await draco(patches, model.step),
};
const best = {};
for (let round = 0, end = performance.now() + 1000 * seconds; round < 3 || performance.now() < end; round++) {
  for (const [name, decodeAll] of Object.entries(contenders)) {
    // A turn is long enough for the fast ones to warm up.
    for (const turnEnd = performance.now() + 100; performance.now() < turnEnd;) {
      const start = performance.now();
      const triangles = await decodeAll();
      best[name] = Math.max(best[name] ?? 0, triangles / (performance.now() - start) / 1000);
    }
  }
}
console.log(`${patches.length} patches of ${path}, Node ${process.version}\n`);
console.log("| Decoder | Million triangles a second | patchtree's lead |\n|---|---:|---:|");
for (const [name, speed] of Object.entries(best)) {
  console.log(
    `| ${name} | ${speed.toFixed(1)} | ${name.startsWith("patchtree") ? "" : (best.patchtree / speed).toFixed(2)} |`,
  );
}
