import { PatchtreeError, messageOf } from "../error.js";
import { concatenate } from "../http.js";

/** @import { Json } from "./layout.js" */
/** @import { RangeReader } from "./ranges.js" */

const GLB_MAGIC = 0x46546c67;
const JSON_CHUNK = 0x4e4f534a;
const BIN_CHUNK = 0x004e4942;
const JSON_START = 20;
/** Holds the JSON of most files, which saves a round trip. */
const FIRST_READ_BYTES = 64 << 10;
/** Below this length, multipart ranges save less than asking about them costs. */
const SMALL_FILE_BYTES = 512 << 10;
/** The end to read to when a file is wanted whole. */
export const WHOLE_FILE = 2 ** 31 - 1;

/**
 * Reads the JSON of a GLB or a `.gltf`, and finds the BIN chunk.
 * @param {RangeReader} reader
 * @param {import("./document.js").Access} access
 * @returns {Promise<{ json: Json, bin?: { start: number, length: number } }>}
 */
export async function readContainer(reader, { traffic, multipart }) {
  const { source } = reader;
  /** @param {import("../error.js").ErrorKind} kind @param {string} cause */
  const fault = (kind, cause) => new PatchtreeError(kind, `${source.name}: ${cause}`);
  /** @param {number} end */
  const extendHead = async (end) => {
    if (reader.head.length < FIRST_READ_BYTES || reader.head.length >= end) return;
    reader.head = concatenate([reader.head, await source.read(reader.head.length, end)]);
  };
  /** @param {number} offset */
  const word = (offset) => new DataView(reader.head.buffer, reader.head.byteOffset).getUint32(offset, true);
  /** @param {Uint8Array} bytes */
  const parse = (bytes) => {
    let json;
    try {
      json = JSON.parse(new TextDecoder().decode(bytes));
    } catch (error) {
      throw fault("damaged", `its JSON is not valid (${messageOf(error)})`);
    }
    if (!/^2\./.test(json?.asset?.version)) throw fault("unsupported", "it is not glTF of version 2");
    return json;
  };

  // This times the link, so that the first batches can be large enough to last while shaders compile.
  reader.head = await traffic.track(FIRST_READ_BYTES, source.read(0, FIRST_READ_BYTES));
  if (reader.head.length < 4 || word(0) !== GLB_MAGIC) {
    if (!/^\s*\{/.test(new TextDecoder().decode(reader.head)))
      throw fault("unsupported", "it is not a glTF or GLB file");
    await extendHead(WHOLE_FILE);
    return { json: parse(reader.head) };
  }
  if (reader.head.length < JSON_START) throw fault("truncated", "the file ends in its header");
  if (word(4) !== 2) throw fault("unsupported", `it is a GLB of version ${word(4)}, and only 2 is known`);
  if (word(16) !== JSON_CHUNK) throw fault("damaged", "its first chunk is not JSON");

  const jsonEnd = JSON_START + word(12);
  const binStart = jsonEnd + 8;
  const probe = multipart && word(8) > SMALL_FILE_BYTES && reader.probeMultipart();
  await Promise.all([extendHead(Math.min(binStart, word(8))), probe]);
  if (reader.head.length < jsonEnd)
    throw fault("truncated", `the file ends in its JSON, at byte ${reader.head.length}`);
  const hasBin = reader.head.length >= binStart && word(jsonEnd + 4) === BIN_CHUNK;
  const json = parse(reader.head.subarray(JSON_START, jsonEnd));
  return { json, bin: hasBin ? { start: binStart, length: word(jsonEnd) } : undefined };
}
