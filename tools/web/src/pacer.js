/** Frames to a decision. Their median counts, so that a hitch changes nothing. */
const WINDOW = 7;
const MOST_COARSENING = 32;

/** Holds a frame rate by raising the error that is allowed, which is a measure that every kind of model shares. */
export class Pacer {
  /** @type {number[]} */
  #times = [];
  /** Decisions in a row that found the rate held. */
  #calm = 0;
  /** How many of those it takes to try more detail. */
  #patience = 1;
  #isProbing = false;
  /** What the pixel error is multiplied by: 1 or more. */
  coarsening = 1;

  /**
   * @param {number} frameMs
   * @param {number} framesPerSecond
   */
  report(frameMs, framesPerSecond) {
    if (this.#times.push(frameMs) < WINDOW) return;
    const load = (this.#times.sort((a, b) => a - b)[WINDOW >> 1] * framesPerSecond) / 1000;
    this.#times = [];
    let factor = 1;
    if (load > 1.1) {
      // The number of triangles goes roughly with the inverse square of the error.
      factor = Math.min(Math.sqrt(load) * 1.05, 2);
      if (this.#isProbing) this.#patience = Math.min(4 * this.#patience, 256);
      this.#calm = 0;
    } else if (load < 0.7 || ++this.#calm >= this.#patience) {
      // Waiting for the display hides any headroom, so feel for it, and less often each time that proves wrong.
      factor = 0.9;
      this.#calm = 0;
      if (this.#isProbing) this.#patience = Math.max(this.#patience >> 1, 1);
    }
    this.#isProbing = factor < 1 || (this.#isProbing && factor === 1);
    this.coarsening = Math.min(Math.max(this.coarsening * factor, 1), MOST_COARSENING);
  }
}
