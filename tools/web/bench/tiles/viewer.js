// Runs in the page: what our own viewer fetches and shows for its first view of a model.

import { Streamer } from "../../src/index.js";
import { Layer } from "../../viewer/layer.js";
import { Orbit, firstPictures, outlineOf } from "../../viewer/orbit.js";
import { Renderer, plainLook } from "../../viewer/renderer.js";
import { cornersOf } from "../../viewer/vectors.js";

const [width, height] = [innerWidth, innerHeight];

/** Streams until the view is complete. `orbitOf` gives the camera for the model. */
async function stream(url, pixelError, orbitOf) {
  const streamer = new Streamer({ pixelError, compact: true, prefetch: false });
  const model = await streamer.open(url);
  const cameras = [{ clipFromWorld: orbitOf(model).clipFromWorld(width / height), width, height }];
  const frames = [];
  while (!frames.at(-1)?.complete) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    frames.push(streamer.update(cameras, [{ model }]));
    if (frames.at(-1).errors.length > 0) throw frames.at(-1).errors[0];
  }
  streamer.close(model);
  return { model, frames };
}

/** As the viewer frames a model: by its box, and then by its overview. */
async function frame(url) {
  const around = (model, points) => Orbit.framing(model.up, points, width / height, model.step);
  const { model, frames } = await stream(url, 1, (model) => around(model, cornersOf(model.bounds)));
  return around(model, outlineOf(firstPictures(frames.flatMap(({ uploads }) => uploads))[0]));
}

let orbit;

/** The picture of the page's one model at a pixel error, with its bytes and its camera. It is drawn `scale` times as large. */
export async function show(url, pixelError, scale) {
  orbit ??= await frame(url);
  const { model, frames } = await stream(url, pixelError, () => orbit);
  const canvas = Object.assign(document.createElement("canvas"), { width: scale * width, height: scale * height });
  // On black, since the score ignores alpha.
  canvas.getContext("webgl2", { alpha: false });
  const renderer = new Renderer(canvas);
  for (const each of frames) renderer.apply(each);
  const { draws, fetchedBytes } = frames.at(-1);
  renderer.draw({ layers: [new Layer(model, 0)], bounds: model.bounds, orbit, look: plainLook(), draws });
  const { eye, target } = orbit;
  return { picture: canvas.toDataURL(), bytes: fetchedBytes, eye, target, up: model.up, bounds: model.bounds };
}
