/**
 * What went wrong, by who must act. More kinds may be added.
 * @typedef {"io" | "unavailable" | "changed" | "not-patchtree" | "unsupported" | "truncated" | "damaged"
 *   | "invalid-argument"} ErrorKind
 */

/** A failure, whose message names the file, the place and the cause. */
export class PatchtreeError extends Error {
  /**
   * @param {ErrorKind} kind
   * @param {string} message
   */
  constructor(kind, message) {
    super(message);
    this.name = "PatchtreeError";
    this.kind = kind;
  }
}

/** @param {unknown} thrown */
export function messageOf(thrown) {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
