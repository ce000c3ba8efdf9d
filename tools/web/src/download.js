import { PatchtreeError, messageOf } from "./error.js";

/** One response that is read from its start, only as far as anyone has asked. */
export class Download {
  /** @type {{start: number, bytes: Uint8Array}[]} */
  #chunks = [];
  #length = 0;
  /** @type {Promise<void> | undefined} */
  #reading;
  #reader;
  #name;
  isComplete = false;
  isBroken = false;

  /**
   * @param {Response} response
   * @param {string} name
   */
  constructor(response, name) {
    this.#reader = (response.body ?? new Blob().stream()).getReader();
    this.#name = name;
  }

  /** The bytes that have arrived. */
  get length() {
    return this.#length;
  }

  /**
   * @param {number} start
   * @param {number} end
   * @param {AbortSignal} [signal]
   */
  async read(start, end, signal) {
    while (this.#length < end && !this.isComplete) {
      await (this.#reading ??= this.#readChunk());
      signal?.throwIfAborted();
    }
    const result = new Uint8Array(Math.max(Math.min(end, this.#length) - start, 0));
    for (const { start: first, bytes } of this.#chunks) {
      if (first < end && first + bytes.length > start) {
        result.set(bytes.subarray(Math.max(start - first, 0), end - first), Math.max(first - start, 0));
      }
    }
    return result;
  }

  async #readChunk() {
    const { value: bytes } = await this.#reader.read().catch((cause) => {
      this.isBroken = true;
      const message = `${this.#name}: the download broke off at byte ${this.#length}: ${messageOf(cause)}`;
      throw new PatchtreeError("unavailable", message);
    });
    if (bytes) this.#chunks.push({ start: this.#length, bytes });
    this.#length += bytes?.length ?? 0;
    this.isComplete = !bytes;
    this.#reading = undefined;
  }

  close() {
    this.#chunks = [];
    this.#reader.cancel().catch(() => {});
  }
}
