// Where a glTF's accessors and views lie, and whether they fit.

/** @typedef {Record<string, any>} Json */

/** @type {Record<number, number>} */
const COMPONENT_BYTES = { 5120: 1, 5121: 1, 5122: 2, 5123: 2, 5125: 4, 5126: 4 };
/** @type {Record<string, number>} */
export const COMPONENTS = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT2: 4, MAT3: 9, MAT4: 16 };

/** @param {Json} accessor */
export const itemBytes = (accessor) => COMPONENT_BYTES[accessor.componentType] * COMPONENTS[accessor.type];

/** @param {Json} view @returns {Json | undefined} */
export const meshoptOf = (view) => view.extensions?.EXT_meshopt_compression ?? view.extensions?.KHR_meshopt_compression;

/** @param {Json} primitive @returns {Json | undefined} */
export const dracoOf = (primitive) => primitive.extensions?.KHR_draco_mesh_compression;

/** The buffer, offset and length under which a view is really stored. @param {Json} view @returns {Json} */
export const storageOf = (view) => meshoptOf(view) ?? view;

/** @param {Json} primitive @returns {number[]} */
export function accessorsOf(primitive) {
  const all = [primitive.attributes, ...(primitive.targets ?? [])].flatMap(Object.values);
  return primitive.indices === undefined ? all : [primitive.indices, ...all];
}

/**
 * The views that a primitive's geometry is read from.
 * @param {Json} json @param {Json} primitive
 * @returns {number[]}
 */
export function viewsOf(json, primitive) {
  const draco = dracoOf(primitive);
  // Beside Draco's data a file may hold a plain fallback, which is not needed.
  const compressed = draco
    ? [primitive.indices, ...Object.keys(draco.attributes).map((name) => primitive.attributes[name])]
    : [];
  const views = accessorsOf(primitive).flatMap((index) => {
    const { bufferView, sparse } = entry(json, "accessors", index, "a primitive");
    return compressed.includes(index) ? [] : [bufferView, sparse?.indices.bufferView, sparse?.values.bufferView];
  });
  return [...new Set([draco?.bufferView, ...views])].filter((view) => view !== undefined);
}

/**
 * `json[list][index]`, or an error that says who asked for it.
 * @param {Json} json @param {string} list @param {unknown} index @param {string} asker
 * @returns {Json}
 */
export function entry(json, list, index, asker) {
  const found = Number.isInteger(index) ? json[list]?.[Number(index)] : undefined;
  if (!found) throw new Error(`${asker} refers to ${list}[${index}], which does not exist`);
  return found;
}

/** @param {string} name @param {number} start @param {number} length @param {string} container @param {number} size */
function checkInside(name, start, length, container, size) {
  if (![start, length].every((value) => Number.isSafeInteger(value) && value >= 0)) {
    throw new Error(`${name} has an offset, count, type or length that is not valid`);
  }
  if (!(start + length <= size)) {
    const need = `bytes ${start} to ${start + length} of ${container}, which has ${size}`;
    throw new Error(`${name} points outside its buffer: it needs ${need}`);
  }
}

/**
 * Throws unless every view lies in its buffer and every accessor in its view.
 * @param {Json} json
 * @param {number | undefined} binBytes The length of a GLB's BIN chunk. It overrules the length that the buffer
 *   declares, which some bakers leave too short.
 */
export function checkLayout(json, binBytes) {
  for (const [index, view] of (json.bufferViews ?? []).entries()) {
    const name = `bufferView ${index}`;
    const stored = storageOf(view);
    const buffer = entry(json, "buffers", stored.buffer, name);
    const size = buffer.uri !== undefined ? buffer.byteLength : stored.buffer === 0 ? (binBytes ?? 0) : 0;
    checkInside(name, stored.byteOffset ?? 0, stored.byteLength, `buffer ${stored.buffer}`, size);
    if (stored !== view) checkInside(name, 0, view.byteLength, "its decoded data", stored.count * stored.byteStride);
  }
  for (const [index, accessor] of (json.accessors ?? []).entries()) {
    /** @param {string} name @param {Json} place @param {number} count @param {number} bytes */
    const check = (name, place, count, bytes) => {
      const view = entry(json, "bufferViews", place.bufferView, name);
      const length = count === 0 ? 0 : (count - 1) * (view.byteStride || bytes) + bytes;
      checkInside(name, place.byteOffset ?? 0, length, `bufferView ${place.bufferView}`, view.byteLength);
    };
    if (accessor.bufferView !== undefined) check(`accessor ${index}`, accessor, accessor.count, itemBytes(accessor));
    if (!accessor.sparse) continue;
    const { count, indices, values } = accessor.sparse;
    check(`accessor ${index} (sparse indices)`, indices, count, COMPONENT_BYTES[indices.componentType]);
    check(`accessor ${index} (sparse values)`, values, count, itemBytes(accessor));
  }
}

/**
 * Many exporters put a whole scene in one or two views, which would have to arrive whole. This appends a view for each
 * run of overlapping accessors and points them at it, so that an object costs only its own bytes.
 * @param {Json} json
 */
export function splitSharedViews(json) {
  /** @type {Map<number, Json[]>} */
  const users = new Map();
  for (const accessor of json.accessors ?? []) {
    const view = json.bufferViews?.[accessor.bufferView];
    if (!view || view.extensions) continue;
    if (!users.has(accessor.bufferView)) users.set(accessor.bufferView, []);
    users.get(accessor.bufferView)?.push(accessor);
  }
  for (const [index, accessors] of users) {
    const view = json.bufferViews[index];
    const runs = overlappingRuns(view, accessors);
    const aligned = runs.every(({ start, members }) => members.every((one) => start % alignmentOf(view, one) === 0));
    if (runs.length < 2 || !aligned) continue;
    for (const { start, end, members } of runs) {
      const byteLength = Math.min(end, view.byteLength) - start;
      const bufferView = json.bufferViews.push({ ...view, byteOffset: (view.byteOffset ?? 0) + start, byteLength }) - 1;
      for (const one of members) Object.assign(one, { bufferView, byteOffset: (one.byteOffset ?? 0) - start });
    }
  }
}

/** three.js reads interleaved data in whole strides from the view's start. @param {Json} view @param {Json} accessor */
const alignmentOf = (view, accessor) =>
  view.byteStride > itemBytes(accessor) ? view.byteStride : COMPONENT_BYTES[accessor.componentType];

/** @param {Json} view @param {Json[]} accessors */
function overlappingRuns(view, accessors) {
  const spans = accessors.map((accessor) => {
    const offset = accessor.byteOffset ?? 0;
    const start = offset - (offset % alignmentOf(view, accessor));
    return { start, end: start + accessor.count * (view.byteStride || itemBytes(accessor)), members: [accessor] };
  });
  /** @type {typeof spans} */
  const runs = [];
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    const last = runs.at(-1);
    if (last && span.start < last.end) {
      last.end = Math.max(last.end, span.end);
      last.members.push(...span.members);
    } else runs.push(span);
  }
  return runs;
}
