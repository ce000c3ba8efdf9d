// Writes and edits GLB files.

const TYPES = { 1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4" };
const COMPONENT_TYPES = {
  Uint8Array: 5121,
  Int16Array: 5122,
  Uint16Array: 5123,
  Uint32Array: 5125,
  Float32Array: 5126,
};

const padded = (bytes, filler) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3, filler)]);
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

export function packGlb(json, bin) {
  const [text, data] = [padded(Buffer.from(JSON.stringify(json)), " "), padded(bin, 0)];
  const header = words(0x46546c67, 2, 28 + text.length + data.length, text.length, 0x4e4f534a);
  return Buffer.concat([header, text, words(data.length, 0x004e4942), data]);
}

export function unpackGlb(file) {
  const binStart = 28 + file.readUInt32LE(12);
  return { json: JSON.parse(file.subarray(20, binStart - 8)), bin: file.subarray(binStart), binStart };
}

export function editGlb(file, edit) {
  const { json, bin } = unpackGlb(file);
  edit(json);
  return packGlb(json, bin);
}

export class GlbBuilder {
  json = { asset: { version: "2.0" }, scene: 0, scenes: [{ nodes: [] }] };
  #chunks = [];
  #length = 0;

  /** Appends to one of the file's lists, and gives the index. */
  add(list, item) {
    return (this.json[list] ??= []).push(item) - 1;
  }

  root(node) {
    const index = this.add("nodes", node);
    this.json.scenes[0].nodes.push(index);
    return index;
  }

  view(array, more) {
    const bytes = padded(Buffer.from(array.buffer, array.byteOffset, array.byteLength), 0);
    const index = this.add("bufferViews", {
      buffer: 0,
      byteOffset: this.#length,
      byteLength: array.byteLength,
      ...more,
    });
    this.#chunks.push(bytes);
    this.#length += bytes.length;
    return index;
  }

  accessor(array, size, more) {
    const [min, max] = [Array(size).fill(Infinity), Array(size).fill(-Infinity)];
    array.forEach((value, at) => {
      min[at % size] = Math.min(min[at % size], value);
      max[at % size] = Math.max(max[at % size], value);
    });
    const layout = {
      componentType: COMPONENT_TYPES[array.constructor.name],
      type: TYPES[size],
      count: array.length / size,
    };
    const bounds = size === 1 || size === 3 ? { min, max } : {};
    return this.add("accessors", { bufferView: this.view(array), ...layout, ...bounds, ...more });
  }

  /** `geometry` is one of three.js. */
  primitive({ index, attributes }, more) {
    return {
      indices: this.accessor(index.array, 1),
      attributes: {
        POSITION: this.accessor(attributes.position.array, 3),
        NORMAL: this.accessor(attributes.normal.array, 3),
        TEXCOORD_0: this.accessor(attributes.uv.array, 2),
      },
      ...more,
    };
  }

  texture(png) {
    return {
      index: this.add("textures", {
        source: this.add("images", { bufferView: this.view(png), mimeType: "image/png" }),
      }),
    };
  }

  finish() {
    return packGlb({ ...this.json, buffers: [{ byteLength: this.#length }] }, Buffer.concat(this.#chunks));
  }
}
