const SMALLEST_BATCH_BYTES = 32 << 10;
const LARGEST_BATCH_BYTES = 8 << 20;
/** What is under way should take about this long, so that it is soon over when the camera turns. */
const HORIZON_MS = 500;
const HEARTBEAT_MS = 50;
const BATCHES_UNDER_WAY = 3;

/** Counts the bytes of one asset that are under way, and finds a batch size that keeps the link full. */
export class Traffic {
  onArrival = () => {};
  #pendingBytes = 0;
  #deliveredBytes = 0;
  #bytesPerMs = 0;
  #quickestMs = Infinity;
  /** How long the page has lately been too busy to ask for more. */
  #stallMs = 0;
  #isListening = false;
  #fixedBatchBytes;

  /** @param {number} [batchBytes] Turns the measuring off. */
  constructor(batchBytes) {
    this.#fixedBatchBytes = batchBytes;
  }

  get batchBytes() {
    if (this.#fixedBatchBytes) return this.#fixedBatchBytes;
    if (this.#deliveredBytes === 0) return SMALLEST_BATCH_BYTES;
    // It must also outlast a round trip, and a slow frame.
    const horizonMs = Math.max(HORIZON_MS, 2 * (this.#quickestMs + this.#stallMs));
    const bytes = (this.#bytesPerMs * horizonMs) / BATCHES_UNDER_WAY;
    return Math.min(Math.max(bytes, SMALLEST_BATCH_BYTES), LARGEST_BATCH_BYTES);
  }

  get hasRoom() {
    return this.#pendingBytes <= (BATCHES_UNDER_WAY - 1) * this.batchBytes;
  }

  /**
   * @template T
   * @param {number} bytes
   * @param {Promise<T>} arrival
   */
  async track(bytes, arrival) {
    const [startedAt, deliveredBefore] = [performance.now(), this.#deliveredBytes];
    this.#pendingBytes += bytes;
    if (!this.#isListening) this.#listenForStalls();
    try {
      const result = await arrival;
      const ms = Math.max(performance.now() - startedAt, 1);
      this.#deliveredBytes += bytes;
      this.#quickestMs = Math.min(this.#quickestMs, ms);
      // A busy page only ever makes a sample too low, so old ones fade, by the share of a window that has passed.
      const faded = this.#bytesPerMs * 0.8 ** (bytes / (BATCHES_UNDER_WAY * this.batchBytes));
      this.#bytesPerMs = Math.max((this.#deliveredBytes - deliveredBefore) / ms, faded);
      return result;
    } finally {
      this.#pendingBytes -= bytes;
      this.onArrival();
    }
  }

  async #listenForStalls() {
    this.#isListening = true;
    while (this.#pendingBytes > 0) {
      const due = performance.now() + HEARTBEAT_MS;
      await new Promise((wake) => setTimeout(wake, HEARTBEAT_MS));
      this.#stallMs = Math.max(performance.now() - due, 0.9 * this.#stallMs);
    }
    this.#isListening = false;
  }
}
