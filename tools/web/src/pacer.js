/** Frames to a decision. Their median counts, so that a hitch changes nothing. */
const WINDOW = 7;
const MOST_COARSENING = 32;
/** About five seconds of decisions. */
const PATIENCE = 40;

/** Holds a frame rate by raising the error that is allowed, which is a measure that every kind of model shares. */
export class Pacer {
  /** @type {number[]} */
  #times = [];
  /** The coarsening that was last too slow. */
  #tooFine = 0;
  /** Decisions to let pass before that is tried again. */
  #patience = 0;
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
    const finer = Math.max(0.9 * this.coarsening, 1);
    if (load > 1.1) {
      [this.#tooFine, this.#patience] = [this.coarsening, PATIENCE];
      // The number of triangles goes roughly with the inverse square of the error.
      this.coarsening = Math.min(this.coarsening * Math.min(1.05 * Math.sqrt(load), 2), MOST_COARSENING);
    } else if (load < 0.7 || finer > 1.05 * this.#tooFine || --this.#patience < 0) {
      // Waiting for the display hides any headroom, so it has to be felt for.
      this.coarsening = finer;
    }
  }
}
