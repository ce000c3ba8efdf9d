import {
  DataTexture,
  DataUtils,
  EquirectangularReflectionMapping,
  HalfFloatType,
  LinearFilter,
  RGBAFormat,
} from "three";

const [WIDTH, HEIGHT] = [128, 64];
/** Each soft light's longitude and latitude, its width, and its colour. */
const LIGHTS = [
  { at: [2.2, 0.7], width: 0.45, colour: [2.6, 2.45, 2.2] },
  { at: [-0.9, 0.5], width: 0.5, colour: [1.3, 1.45, 1.7] },
  { at: [0.5, 0.15], width: 0.3, colour: [1, 1, 1] },
];

/** @param {number[]} angles */
const direction = ([longitude, latitude]) => [
  Math.cos(latitude) * Math.cos(longitude),
  Math.sin(latitude),
  Math.cos(latitude) * Math.sin(longitude),
];

/** Surroundings for metals to reflect: a bright ceiling over a dark floor, and three soft lights. */
export function studio() {
  const texels = new Uint16Array(4 * WIDTH * HEIGHT);
  for (let texel = 0; texel < WIDTH * HEIGHT; texel++) {
    const [across, up] = [((texel % WIDTH) + 0.5) / WIDTH, (Math.floor(texel / WIDTH) + 0.5) / HEIGHT];
    const ray = direction([2 * Math.PI * (across - 0.5), Math.PI * (up - 0.5)]);
    const colour = Array(4).fill(0.36 + 0.22 * Math.tanh(3 * ray[1]));
    for (const light of LIGHTS) {
      const cosine = direction(light.at).reduce((sum, value, axis) => sum + value * ray[axis], 0);
      light.colour.forEach(
        (value, channel) => (colour[channel] += value * Math.exp((2 * (cosine - 1)) / light.width ** 2)),
      );
    }
    texels.set(colour.map(DataUtils.toHalfFloat), 4 * texel);
  }
  const texture = new DataTexture(texels, WIDTH, HEIGHT, RGBAFormat, HalfFloatType, EquirectangularReflectionMapping);
  return Object.assign(texture, { magFilter: LinearFilter, minFilter: LinearFilter, needsUpdate: true });
}
