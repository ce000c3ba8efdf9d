// Pictures are {width, height, data}, with four bytes for each pixel.

import { PNG } from "pngjs";

/** Reads the bytes of a PNG file, or a canvas's data URL. */
export function readPng(png) {
  return PNG.sync.read(typeof png === "string" ? Buffer.from(png.split(",")[1], "base64") : png);
}

/** Mean structural similarity of luma (Wang and others, 2004), over windows of 8 x 8 pixels that overlap by half. */
export function ssim(first, second) {
  const { width, height } = first;
  if (width !== second.width || height !== second.height) throw new Error("the pictures differ in size");
  const luma = ({ data }, at) => 0.299 * data[at] + 0.587 * data[at + 1] + 0.114 * data[at + 2];
  const [c1, c2] = [(0.01 * 255) ** 2, (0.03 * 255) ** 2];
  let [total, windows] = [0, 0];
  for (let top = 0; top + 8 <= height; top += 4) {
    for (let left = 0; left + 8 <= width; left += 4, windows++) {
      let [meanA, meanB, squares, products] = [0, 0, 0, 0];
      for (let pixel = 0; pixel < 64; pixel++) {
        const at = 4 * ((top + (pixel >> 3)) * width + left + (pixel & 7));
        const a = luma(first, at);
        const b = luma(second, at);
        meanA += a / 64;
        meanB += b / 64;
        squares += (a * a + b * b) / 64;
        products += (a * b) / 64;
      }
      const means = meanA ** 2 + meanB ** 2;
      const covariance = products - meanA * meanB;
      total += ((2 * meanA * meanB + c1) * (2 * covariance + c2)) / ((means + c1) * (squares - means + c2));
    }
  }
  return total / windows;
}
