// Generated scenes, for the tests and the benchmarks.

import { PNG } from "pngjs";
import { Color, MathUtils, Matrix4, SphereGeometry, Vector3 } from "three";

import { GlbBuilder } from "./glb.js";

/** A ball of radius 1 or so, with bumps that depend on the seed. */
export function rock(segments, seed) {
  const geometry = new SphereGeometry(1, segments, segments);
  const { position } = geometry.attributes;
  for (let at = 0, point = new Vector3(); at < position.count; at++) {
    const { x, y, z } = point.fromBufferAttribute(position, at);
    const bump = Math.sin(4 * x + seed) * Math.sin(5 * y + 2 * seed) + 0.3 * Math.sin(13 * z + 11 * x + 3 * seed);
    point.multiplyScalar(0.9 + 0.1 * bump).toArray(position.array, 3 * at);
  }
  geometry.computeVertexNormals();
  return geometry;
}

/** Stripes under enough noise that the file is about as large as a photograph's. */
function stripes(size, seed) {
  const png = new PNG({ width: size, height: size });
  const colour = new Color().setHSL((seed * 0.618) % 1, 0.55, 0.6).toArray();
  MathUtils.seededRandom(seed + 1);
  for (let at = 0; at < size * size; at++) {
    const light = (Math.floor((at % size) / 4) + Math.floor(at / size / 16)) % 2 ? 190 : 110;
    png.data.set([...colour.map((share) => share * light + 60 * MathUtils.seededRandom()), 255], 4 * at);
  }
  return PNG.sync.write(png, { colorType: 2 });
}

export const SPACING = 2.5;

/**
 * `side` x `side` rocks on the plane y = 0, centred on the origin, each with a mesh and an image of its own. Their
 * order in the file has nothing to do with their places. Node, mesh and image i belong together.
 */
export function field({ side, segments, imageSize }) {
  const glb = new GlbBuilder();
  MathUtils.seededRandom(7);
  const places = Array.from({ length: side * side }, (_, place) => ({ place, key: MathUtils.seededRandom() }));
  for (const { place } of places.sort((a, b) => a.key - b.key)) {
    const pbrMetallicRoughness = { baseColorTexture: glb.texture(stripes(imageSize, place)), metallicFactor: 0 };
    const material = glb.add("materials", { pbrMetallicRoughness });
    const mesh = glb.add("meshes", { primitives: [glb.primitive(rock(segments, place), { material })] });
    const [x, z] = [place % side, Math.floor(place / side)].map((cell) => (cell - (side - 1) / 2) * SPACING);
    glb.root({ name: `rock${place}`, mesh, translation: [x, 0, z] });
  }
  return glb.finish();
}

const LIMBS = ["UpperLeg", "LowerLeg", "Foot", "UpperArm", "LowerArm", "Hand"];

/**
 * A VRM of height 2 that is a textured rock. It bends at the spine, has a morph target behind the expression "happy",
 * and a toon material with an outline.
 */
export function character(segments = 64) {
  const glb = new GlbBuilder();
  const geometry = rock(segments, 1).scale(0.5, 1, 0.5).translate(0, 1, 0);
  const points = geometry.attributes.position.array;
  const perVertex = (Type, values) =>
    Type.from(
      Array.from({ length: points.length / 3 }, (_, at) => values(...points.subarray(3 * at, 3 * at + 3))).flat(),
    );
  const share = (y) => MathUtils.smoothstep(y, 0.5, 1.5);
  const outline = { outlineWidthMode: "worldCoordinates", outlineWidthFactor: 0.03, outlineColorFactor: [1, 0, 0] };
  const primitive = glb.primitive(geometry, {
    material: glb.add("materials", {
      pbrMetallicRoughness: { baseColorTexture: glb.texture(stripes(512, 3)), metallicFactor: 0 },
      extensions: { VRMC_materials_mtoon: { specVersion: "1.0", shadeColorFactor: [0.2, 0.2, 0.3], ...outline } },
    }),
    targets: [
      {
        POSITION: glb.accessor(
          perVertex(Float32Array, (x, y, z) => [x * share(y), 0, z * share(y)]),
          3,
        ),
      },
    ],
  });
  primitive.attributes.JOINTS_0 = glb.accessor(
    perVertex(Uint8Array, () => [0, 1, 0, 0]),
    4,
  );
  primitive.attributes.WEIGHTS_0 = glb.accessor(
    perVertex(Float32Array, (x, y) => [1 - share(y), share(y), 0, 0]),
    4,
  );

  const humanBones = {};
  const bone = (name, more) => (humanBones[name] = { node: glb.add("nodes", { name, ...more }) }).node;
  const limbs = ["left", "right"].flatMap((side) => LIMBS.map((limb) => bone(side + limb)));
  const spine = bone("spine", { translation: [0, 1, 0], children: [bone("head", { translation: [0, 0.8, 0] })] });
  const hips = bone("hips", { children: [spine, ...limbs] });
  glb.json.scenes[0].nodes.push(hips);
  const inverses = Float32Array.from([0, -1].flatMap((y) => new Matrix4().makeTranslation(0, y, 0).elements));
  const skin = glb.add("skins", { joints: [hips, spine], inverseBindMatrices: glb.accessor(inverses, 16) });
  const body = glb.root({ name: "body", mesh: glb.add("meshes", { primitives: [primitive] }), skin });

  const turns = Float32Array.from([-0.5, 0.5].flatMap((half) => [0, 0, Math.sin(half), Math.cos(half)]));
  glb.add("animations", {
    samplers: [{ input: glb.accessor(Float32Array.of(0, 1), 1), output: glb.accessor(turns, 4) }],
    channels: [{ sampler: 0, target: { node: spine, path: "rotation" } }],
  });
  const meta = { name: "Rock", authors: ["patchtree"], licenseUrl: "https://vrm.dev/licenses/1.0/" };
  const expressions = { preset: { happy: { morphTargetBinds: [{ node: body, index: 0, weight: 1 }] } } };
  glb.json.extensionsUsed = ["VRMC_vrm", "VRMC_materials_mtoon"];
  glb.json.extensions = { VRMC_vrm: { specVersion: "1.0", meta, humanoid: { humanBones }, expressions } };
  return glb.finish();
}
