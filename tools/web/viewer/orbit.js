import { add, clamp, cornersOf, cross, distance, dot, mix, quantile, scale, subtract } from "./vectors.js";

/** @import { Vector } from "./vectors.js" */

/** In the order in which the switch offers them. */
export const UP_AXES = ["y", "z", "x", "-y", "-z", "-x"];

/** The tangent of half the vertical field of view, which is that of `patchtree render`. */
const SLOPE = Math.tan((20 * Math.PI) / 180);
/** The share of the picture that a framed model fills. The rest leaves room for the controls. */
const FILL = 0.79;
/** How far above the middle it lies, in half heights, since the controls are below. */
const LIFT = 0.05;

/** A camera in the source's coordinates that circles a target. It never changes: each move gives a new one. */
export class Orbit {
  /**
   * @param {string} up One of `UP_AXES`.
   * @param {Vector} target
   * @param {number} distance
   * @param {number} turn Radians round the model, from its front.
   * @param {number} tilt Radians above the horizon.
   */
  constructor(up, target, distance, turn, tilt) {
    this.up = up;
    this.target = target;
    this.distance = distance;
    this.turn = turn;
    this.tilt = clamp(tilt, -Math.PI / 2, Math.PI / 2);
    const { zenith, front, side } = compassOf(up);
    const level = add(scale(front, Math.cos(turn)), side, Math.sin(turn));
    const back = add(scale(level, Math.cos(this.tilt)), zenith, Math.sin(this.tilt));
    const right = cross(zenith, level);
    /** The picture's right and up, and the way back from the target. */
    this.axes = [right, cross(back, right), back];
    this.zenith = zenith;
    this.eye = add(target, back, distance);
  }

  /**
   * @param {string} up
   * @param {Vector} eye
   * @param {Vector} target
   */
  static lookingAt(up, eye, target) {
    const { zenith, front, side } = compassOf(up);
    const [height, ahead, across] = [zenith, front, side].map((axis) => dot(subtract(eye, target), axis));
    const tilt = Math.atan2(height, Math.hypot(ahead, across));
    return new Orbit(up, target, distance(eye, target), Math.atan2(across, ahead), tilt);
  }

  /**
   * A three-quarter view that the points just fill, from higher up if they lie flat.
   * @param {string} up
   * @param {Vector[]} points
   * @param {number} aspect
   * @param {number} leastDistance
   */
  static framing(up, points, aspect, leastDistance) {
    const origin = points[0];
    const extent = (/** @type {(offset: Vector) => number} */ measure) => {
      const values = points.map((point) => measure(subtract(point, origin)));
      return [quantile(values, 0), quantile(values, 1)];
    };
    const [height, ...widths] = Object.values(compassOf(up)).map((axis) => {
      const [low, high] = extent((offset) => dot(offset, axis));
      return high - low;
    });
    const angled = new Orbit(up, origin, 1, 0.38, height < 0.35 * Math.hypot(...widths) ? 0.7 : 0.24);
    const back = angled.axes[2];
    const [farthest, nearest] = extent((offset) => dot(offset, back));
    let [target, eyeDepth] = [add(origin, back, (farthest + nearest) / 2), nearest + 0.1 * (nearest - farthest)];
    for (const [number, slope] of [SLOPE * FILL * aspect, SLOPE * FILL].entries()) {
      // The eye lies where two opposite sides of the view meet, each touching the points.
      const axis = angled.axes[number];
      const low = extent((offset) => dot(offset, axis) - slope * dot(offset, back))[0];
      const high = extent((offset) => dot(offset, axis) + slope * dot(offset, back))[1];
      target = add(target, axis, (low + high) / 2);
      eyeDepth = Math.max(eyeDepth, (high - low) / (2 * slope));
    }
    const distance = Math.max(eyeDepth - (farthest + nearest) / 2, leastDistance);
    return angled.with({ target, distance }).panned(0, LIFT);
  }

  /** @param {Partial<Pick<Orbit, "target" | "distance" | "turn" | "tilt">>} changes */
  with({ target = this.target, distance = this.distance, turn = this.turn, tilt = this.tilt }) {
    return new Orbit(this.up, target, distance, turn, tilt);
  }

  /**
   * Goes a share of the way to another, or all of it once the rest could not be seen.
   * @param {Orbit} goal
   * @param {number} share
   */
  towards(goal, share) {
    const gap = Math.max(distance(this.eye, goal.eye), distance(this.target, goal.target)) / goal.distance;
    if (this.up !== goal.up || gap * (1 - share) < 5e-4) return goal;
    const [away, turn, tilt] = mix([this.distance, this.turn, this.tilt], [goal.distance, goal.turn, goal.tilt], share);
    return new Orbit(this.up, mix(this.target, goal.target, share), away, turn, tilt);
  }

  /**
   * The same picture, circling a point at another depth.
   * @param {number} depth
   */
  focusedAt(depth) {
    return this.with({ target: add(this.eye, this.axes[2], -depth), distance: depth });
  }

  /**
   * Scales the distance to a point, which keeps its place in the picture.
   * @param {Vector} point
   * @param {number} factor
   */
  zoomedAbout(point, factor) {
    return this.with({ target: mix(point, this.target, factor), distance: this.distance * factor });
  }

  /**
   * Slides what lies at the target's depth across the picture.
   * @param {number} right In half heights of the picture.
   * @param {number} up
   */
  panned(right, up) {
    const reach = -SLOPE * this.distance;
    return this.with({ target: add(add(this.target, this.axes[0], right * reach), this.axes[1], up * reach) });
  }

  /**
   * The direction through a place in the picture, with a depth of 1.
   * @param {number[]} place Right of and above the middle, in half heights.
   */
  rayThrough([right, up]) {
    return add(add(scale(this.axes[2], -1), this.axes[0], right * SLOPE), this.axes[1], up * SLOPE);
  }

  /**
   * A point's place in the picture, as `rayThrough` takes it, and its depth.
   * @param {Vector} point
   */
  project(point) {
    const [right, up, back] = this.axes.map((axis) => dot(subtract(point, this.eye), axis));
    return [right / (-back * SLOPE), up / (-back * SLOPE), -back];
  }

  /**
   * The scales of x and y, and the near and far depths, of a projection that holds a box.
   * @param {{min: Vector, max: Vector}} bounds
   * @param {number} aspect
   */
  lens(bounds, aspect) {
    const depths = cornersOf(bounds).map((corner) => this.project(corner)[2]);
    const near = Math.max(0.5 * Math.min(...depths, this.distance), this.distance / 200);
    return [1 / (SLOPE * aspect), 1 / SLOPE, near, 1.5 * Math.max(...depths, this.distance)];
  }

  /**
   * A matrix for choosing patches, which needs no depth.
   * @param {number} aspect
   */
  clipFromWorld(aspect) {
    const [right, up, back] = this.axes;
    const rows = [scale(right, 1 / (SLOPE * aspect)), scale(up, 1 / SLOPE), [0, 0, 0], scale(back, -1)];
    return [0, 1, 2, 3].flatMap((column) => rows.map((row) => row[column] ?? -dot(row, this.eye)));
  }
}

/**
 * A model's front is to the south where z is up, and at +z otherwise.
 * @param {string} up
 */
function compassOf(up) {
  const zenith = ["x", "y", "z"].map((axis) => (up.endsWith(axis) ? (up.startsWith("-") ? -1 : 1) : 0));
  const front = up.endsWith("z") ? [0, -1, 0] : [0, 0, 1];
  return { zenith, front, side: cross(zenith, front) };
}

/**
 * A sample of a root's vertices, without the few that lie so far out that they would shrink the rest to a speck.
 * @param {{positions: Float32Array, origin: Vector}} root
 */
export function outlineOf({ positions, origin }) {
  /** @type {Vector[]} */
  const points = [];
  for (let at = 0; at < positions.length; at += 3 * Math.ceil(positions.length / 6000)) {
    points.push(add(origin, [...positions.subarray(at, at + 3)]));
  }
  const middle = [0, 1, 2].map((axis) => quantile(points.map((point) => point[axis]), 0.5));
  const reach = 10 * quantile(points.map((point) => distance(point, middle)), 0.97);
  return points.filter((point) => distance(point, middle) <= reach);
}
