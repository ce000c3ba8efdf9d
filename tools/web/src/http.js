import { Download } from "./download.js";
import { PatchtreeError, messageOf } from "./error.js";

/** @import { ByteSource, SourceOptions } from "./source.js" */

const ATTEMPTS = 5;
const FIRST_DELAY_MS = 200;
const LONGEST_DELAY_MS = 30_000;
/** A request is given up on once it has been silent for this long. */
const SILENCE_MS = 30_000;
const COMPRESSES = "compresses ranges, or answers them wrongly";

/**
 * A file on a web server, read by ranges. If the server ignores or compresses them, the file is downloaded once from
 * its start instead.
 * @implements {ByteSource}
 */
export class HttpSource {
  /** The file's length, once a reply has told it. @type {number | undefined} */
  size;
  #url;
  #options;
  #closing = new AbortController();
  /** @type {string | undefined} */
  #etag;
  /** @type {Download | undefined} */
  #download;
  /** @type {Promise<void> | undefined} */
  #startingDownload;
  #rangesFail = false;
  #rangesWork = false;

  /**
   * @param {string | URL} url
   * @param {SourceOptions} [options]
   */
  constructor(url, options = {}) {
    this.#url = new URL(url, globalThis.document?.baseURI ?? globalThis.location?.href);
    this.#options = options;
    const { protocol, origin, pathname } = this.#url;
    /** The address without its password and query, for messages. */
    this.name = options.name ?? (protocol.startsWith("http") ? origin + pathname : "the file");
  }

  /**
   * The file whose name is this one's and a suffix.
   * @param {string} suffix
   */
  withSuffix(suffix) {
    const url = new URL(this.#url);
    url.pathname += suffix;
    return new HttpSource(url, { fetch: this.#options.fetch, name: this.name + suffix });
  }

  /** False once the server has shown that it cannot serve ranges. */
  get servesRanges() {
    return !this.#rangesFail;
  }

  /**
   * The bytes from `start` up to `end`, or fewer where the file ends.
   * @param {number} start
   * @param {number} end
   * @param {AbortSignal} [signal]
   * @returns {Promise<Uint8Array<ArrayBuffer>>}
   */
  async read(start, end, signal) {
    for (let attempt = 1; start < end; attempt++) {
      try {
        const bytes = this.#rangesFail ? undefined : await this.#readRange(start, end, attempt, signal);
        return bytes ?? (await this.#readDownload(start, end, signal));
      } catch (error) {
        signal?.throwIfAborted();
        this.#closing.signal.throwIfAborted();
        if (!(error instanceof PatchtreeError) || error.kind !== "unavailable" || attempt === ATTEMPTS) throw error;
        const delay = Math.max(FIRST_DELAY_MS << (attempt - 1), error instanceof Busy ? error.delayMs : 0);
        await new Promise((resolve) => setTimeout(resolve, Math.min(delay, LONGEST_DELAY_MS)));
      }
    }
    return new Uint8Array();
  }

  /**
   * One request, with no retry. A status of failure, or a changed file, is thrown.
   * @param {string | undefined} range The value of the Range header.
   * @param {AbortSignal} [signal]
   */
  async request(range, signal) {
    const { fetch = globalThis.fetch } = this.#options;
    const signals = AbortSignal.any([this.#closing.signal, ...(signal ? [signal] : [])]);
    let response;
    try {
      // Chromium's cache makes requests for one address wait for each other.
      response = await fetch(this.#url.href, { headers: range ? { range } : {}, cache: "no-store", signal: signals });
    } catch (cause) {
      const isForeign = this.#url.origin !== globalThis.location?.origin && !this.#rangesWork;
      const hint = isForeign ? "; if the server is up, it must allow this page with Access-Control-Allow-Origin" : "";
      throw new Unreachable("unavailable", `${this.name}: cannot be reached (${messageOf(cause)})${hint}`);
    }
    const error = this.#faultOf(response);
    if (!error) return response;
    response.body?.cancel().catch(() => {});
    throw error;
  }

  /** Ends all requests, and lets go of what was downloaded. */
  close() {
    this.#download?.close();
    this.#closing.abort();
  }

  /** @param {Response} response */
  #faultOf({ ok, status, headers }) {
    const answer = `${this.name}: the server answered ${status}`;
    if (status === 408 || status === 429 || status >= 500) return new Busy(answer, headers.get("retry-after"));
    if (status === 401 || status === 403) {
      return new PatchtreeError("io", `${answer}: access is refused; behind a login, supply \`fetch\` or the bytes`);
    }
    if (!ok && status !== 416) return new PatchtreeError("io", status === 404 ? `${answer}: no such file` : answer);
    // A compressed reply has a tag of its own.
    const etag = status === 206 ? headers.get("etag")?.replace(/^W\//, "") : undefined;
    return etag && etag !== (this.#etag ??= etag) ? this.#changed() : undefined;
  }

  #changed() {
    return new PatchtreeError("changed", `${this.name}: the file changed while it was being read; load it again`);
  }

  /**
   * Gives nothing if ranges turn out not to work.
   * @param {number} start
   * @param {number} end
   * @param {number} attempt
   * @param {AbortSignal} [signal]
   */
  async #readRange(start, end, attempt, signal) {
    const watchdog = new Watchdog(signal);
    try {
      const response = await this.request(`bytes=${start}-${end - 1}`, watchdog.signal).catch(async (error) => {
        // A browser refuses a range of a compressed file just as it does a server that is down.
        if (!(error instanceof Unreachable) || this.#rangesWork || attempt === 1) throw error;
        return this.#giveUpRanges(COMPRESSES, await this.request(undefined, watchdog.signal));
      });
      if (!response) return undefined;
      if (response.status === 416) return new Uint8Array();
      if (response.status !== 206) return this.#giveUpRanges("ignores range requests", response);

      const { headers } = response;
      const bytes = await readBody(response, watchdog).catch(() => undefined);
      watchdog.signal.throwIfAborted();
      // Another origin need not show these two headers.
      const [range, encoding] = [headers.get("content-range"), headers.get("content-encoding") ?? "identity"];
      const [first, last, size] = /^bytes (\d+)-(\d+)\/(\d+|\*)$/.exec(range ?? "")?.slice(1).map(Number) ?? [];
      if (range && (first !== start || last >= end || (last + 1 < end && last + 1 < size))) {
        throw new PatchtreeError("io", `${this.name}: asked for bytes ${start}-${end - 1}, the server sent ${range}`);
      }
      const expected = range ? last + 1 - first : Number(headers.get("content-length") ?? bytes?.length);
      if (!bytes || (bytes.length !== expected && bytes.length !== end - start)) {
        const mayHideEncoding = response.type === "cors" && !this.#rangesWork && (bytes || attempt > 1);
        if (encoding !== "identity" || mayHideEncoding) return this.#giveUpRanges(COMPRESSES);
        throw new PatchtreeError("unavailable", `${this.name}: the reply for byte ${start} broke off`);
      }
      if (size && size !== (this.size ??= size)) throw this.#changed();
      this.#rangesWork = true;
      return bytes;
    } catch (error) {
      if (!watchdog.hasFired) throw error;
      throw new PatchtreeError("unavailable", `${this.name}: the request for byte ${start} timed out`);
    } finally {
      watchdog.stop();
    }
  }

  /**
   * @param {string} fault
   * @param {Response} [whole] A reply that holds the whole file.
   * @returns {undefined}
   */
  #giveUpRanges(fault, whole) {
    if (whole && !this.#rangesFail) this.#download = new Download(whole, this.name);
    else whole?.body?.cancel().catch(() => {});
    if (this.#rangesFail) return;
    this.#rangesFail = true;
    this.size = undefined;
    this.#options.onWarning?.(`${this.name}: the server ${fault}, so the file is downloaded from its start`);
  }

  /**
   * @param {number} start
   * @param {number} end
   * @param {AbortSignal} [signal]
   */
  async #readDownload(start, end, signal) {
    if (!this.#download || this.#download.isBroken) {
      await (this.#startingDownload ??= this.request(undefined)
        .then((response) => void (this.#download = new Download(response, this.name)))
        .finally(() => (this.#startingDownload = undefined)));
    }
    const download = /** @type {Download} */ (this.#download);
    const bytes = await download.read(start, end, signal);
    if (download.isComplete) this.size = download.length;
    return bytes;
  }
}

class Unreachable extends PatchtreeError {}

class Busy extends PatchtreeError {
  /**
   * @param {string} message
   * @param {string | null} retryAfter Seconds, or a date.
   */
  constructor(message, retryAfter) {
    super("unavailable", message);
    this.delayMs = 1000 * Number(retryAfter) || Date.parse(retryAfter ?? "") - Date.now() || 0;
  }
}

/** Aborts a request that falls silent or that its caller aborts, until it is stopped. */
class Watchdog {
  #controller = new AbortController();
  #abort = () => this.#controller.abort();
  #caller;
  #timer = 0;
  signal = this.#controller.signal;
  hasFired = false;

  /** @param {AbortSignal} [caller] */
  constructor(caller) {
    caller?.throwIfAborted();
    this.#caller = caller;
    caller?.addEventListener("abort", this.#abort);
    this.feed();
  }

  feed() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.hasFired = true;
      this.#abort();
    }, SILENCE_MS);
  }

  stop() {
    clearTimeout(this.#timer);
    this.#caller?.removeEventListener("abort", this.#abort);
  }
}

/**
 * @param {Response} response
 * @param {Watchdog} watchdog
 */
async function readBody(response, watchdog) {
  const reader = response.body?.getReader();
  const chunks = [];
  for (let chunk; (chunk = (await reader?.read())?.value); watchdog.feed()) chunks.push(chunk);
  return concatenate(chunks);
}

/** @param {Uint8Array[]} chunks */
export function concatenate(chunks) {
  const bytes = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let length = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, length);
    length += chunk.length;
  }
  return bytes;
}
