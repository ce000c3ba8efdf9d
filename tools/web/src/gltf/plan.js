// Decides which levels a view calls for, within a budget.

import { levelFor } from "./level.js";

/** @import { Item } from "./item.js" */
/** @import { Ladder, Level } from "./level.js" */
/** @import { Picture } from "./picture.js" */

/**
 * A level that is wanted, and how the most prominent of its users is seen.
 * @typedef {{ ladder: Ladder, index: number, inView: boolean, distance: number, pixels: number }} Want
 */
/** @typedef {{ wants: Map<Level<any>, Want>, pictures: Map<Picture, number>, bytes: number }} Plan */

/** Texels may be this share of the pixel error wide. A blurred image shows sooner than a shifted outline. */
const TEXEL_SHARE = 0.5;

/**
 * Sets each item's `wanted`.
 * @param {Item[]} items
 * @param {number} pixelError
 * @returns {Plan} Its `bytes` leave out base levels, which are never freed.
 */
export function plan(items, pixelError) {
  /** @type {Plan} */
  const result = { wants: new Map(), pictures: new Map(), bytes: 0 };
  /** @param {Ladder} ladder @param {number} index @param {Item} item */
  const want = (ladder, index, { inView, distance, pixels }) => {
    const level = ladder.levels[index];
    const known = result.wants.get(level);
    if (!known && index > 0) result.bytes += level.residentBytes;
    if (!known || inView > known.inView) {
      result.wants.set(level, { ladder, index, inView, distance, pixels });
    } else if (inView === known.inView) {
      known.distance = Math.min(known.distance, distance);
      known.pixels = Math.max(known.pixels, pixels);
    }
  };

  for (const item of items) {
    const { shape } = item;
    const allowedError = item.inView ? pixelError / item.pixelsPerUnit : Infinity;
    item.wanted = item.isOurs ? levelFor(shape.levels, allowedError, item.shown) : 0;
    want(shape, item.wanted, item);
    for (const { picture, texture } of item.maps) {
      let index = 0;
      if (item.inView && picture.levels.length > 1) {
        const repeats = Math.sqrt(Math.abs(texture.repeat.x * texture.repeat.y));
        // Without UVs to go by, as for a matcap, the image is taken to span the object.
        const uvPerPixel = (repeats * shape.uvDensity(texture.channel)) / item.pixelsPerUnit || 1 / item.pixels;
        index = levelFor(picture.levels, TEXEL_SHARE * pixelError * uvPerPixel, picture.shown);
      }
      result.pictures.set(picture, Math.max(index, result.pictures.get(picture) ?? 0));
    }
  }
  // An image has one level for all its users.
  for (const item of items) {
    for (const { picture } of item.maps) want(picture, result.pictures.get(picture) ?? 0, item);
  }
  return result;
}

/** @typedef {"nearest" | "largest" | "file" | ((candidate: Candidate) => number)} Order */

/**
 * What an ordering rule is told of a geometry or an image that is still to be fetched.
 * @typedef {object} Candidate
 * @property {"geometry" | "image"} kind
 * @property {boolean} inView
 * @property {number} distance From the camera to the box of the nearest object that uses it.
 * @property {number} pixels The size on screen of the largest such object.
 * @property {number} bytes
 * @property {number} offset Its place in the file.
 */

/**
 * What a want is sorted by: lower first, and the later numbers break ties.
 * @param {Want} want
 * @param {Order} order
 * @returns {number[]}
 */
export function rankOf({ ladder, index, inView, distance, pixels }, order) {
  const { kind } = ladder;
  const { bytes, offset } = ladder.levels[index];
  if (typeof order === "function") return [order({ kind, inView, distance, pixels, bytes, offset }), offset];
  if (order === "file") return [offset];
  const isColour = "isColour" in ladder && ladder.isColour;
  // Once everything has a base, a sharper colour is worth as much as a finer mesh.
  const role = kind === "geometry" ? 0 : isColour ? Number(index === 0) : 2;
  return [Number(!inView), Math.min(index, 1), role, order === "largest" ? -pixels : distance, offset];
}
