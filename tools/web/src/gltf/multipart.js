/** @typedef {{ offset: number, bytes: Uint8Array }} Piece Some bytes of a file, and where in it they start. */

const LONGEST_PART_HEADER = 8192;

/**
 * The pieces of a `multipart/byteranges` body (RFC 9110, 14.6), as they arrive. Each part states its length, so the
 * data is never searched for the boundary.
 * @param {ReadableStream<Uint8Array>} body
 * @returns {AsyncGenerator<Piece>}
 */
export async function* piecesOfMultipart(body) {
  let header = "";
  let offset = 0;
  let end = 0;
  const reader = body.getReader();
  for (let chunk; (chunk = (await reader.read()).value);) {
    for (let at = 0; at < chunk.length;) {
      if (offset < end) {
        const bytes = chunk.subarray(at, at + end - offset);
        yield { offset, bytes };
        offset += bytes.length;
        at += bytes.length;
        continue;
      }
      header += String.fromCharCode(chunk[at++]);
      if (header.length > LONGEST_PART_HEADER) throw new Error("a part of the multipart reply has no Content-Range");
      const range = header.endsWith("\r\n\r\n") && /^content-range:\s*bytes (\d+)-(\d+)\//im.exec(header);
      if (range) [header, offset, end] = ["", Number(range[1]), Number(range[2]) + 1];
    }
  }
}
