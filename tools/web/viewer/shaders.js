// Each is compiled with POINTS, NORMALS, COLOURS and TEXTURE defined as 0 or 1.

export const VERTEX = `
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 colour;
layout(location = 3) in vec2 uv;

uniform mat3 viewFromModel;
// From the eye to the patch's origin. It is worked out in doubles, so large coordinates do not jitter.
uniform vec3 offset;
// The scales of x and y, and the near and far depths.
uniform vec4 lens;
// A patch's own colour, and how much of it shows.
uniform vec4 tint;
// A splat's width in pixels at a depth of 1, and the most that it may be.
uniform vec2 splat;
// Takes a position to its share of the cloud's height.
uniform vec4 heightPlane;

out vec3 viewPosition;
// At a multisampled edge the middle of a pixel may lie beyond the triangle, and so beyond its chart.
centroid out vec3 viewNormal;
centroid out vec3 albedo;
centroid out vec2 atlasPosition;

vec3 toLinear(vec3 srgb) {
  return mix(pow((srgb + 0.055) / 1.055, vec3(2.4)), srgb / 12.92, step(srgb, vec3(0.04045)));
}

vec3 heightColour(float share) {
  vec3 low = mix(vec3(0.27, 0.38, 0.75), vec3(0.22, 0.69, 0.73), clamp(4.0 * share, 0.0, 1.0));
  vec3 middle = mix(low, vec3(0.49, 0.8, 0.43), clamp(4.0 * share - 1.0, 0.0, 1.0));
  vec3 high = mix(middle, vec3(0.96, 0.84, 0.38), clamp(4.0 * share - 2.0, 0.0, 1.0));
  return toLinear(mix(high, vec3(0.91, 0.41, 0.3), clamp(4.0 * share - 3.0, 0.0, 1.0)));
}

void main() {
  viewPosition = viewFromModel * (position + offset);
  float depth = -viewPosition.z;
  float clipDepth = (depth * (lens.w + lens.z) - 2.0 * lens.w * lens.z) / (lens.w - lens.z);
  gl_Position = vec4(viewPosition.xy * lens.xy, clipDepth, depth);
  viewNormal = viewFromModel * normal;
  atlasPosition = uv;
#if COLOURS
  albedo = toLinear(colour.rgb);
#elif TEXTURE
  albedo = vec3(1.0);
#elif POINTS
  albedo = heightColour(dot(heightPlane, vec4(position, 1.0)));
#else
  albedo = vec3(0.55, 0.47, 0.38);
#endif
  albedo = mix(albedo, tint.rgb, tint.a);
#if POINTS
  gl_PointSize = clamp(splat.x / depth, 1.5, splat.y);
#endif
}`;

export const FRAGMENT = `
uniform sampler2D atlas;
uniform vec4 tint;
uniform float leastAlpha;
// Towards the lamp, and whether it is on.
uniform vec4 lamp;

in vec3 viewPosition;
centroid in vec3 viewNormal;
centroid in vec3 albedo;
centroid in vec2 atlasPosition;
out vec4 pixel;

// A warm lamp that the user moves, a cool one opposite it, the sky, and a rim to lift the outline from the background.
vec3 lit(vec3 surface, vec3 normal) {
  vec3 toEye = normalize(-viewPosition);
  float key = max(dot(normal, lamp.xyz), 0.0);
  float fill = max(dot(normal, normalize(vec3(-lamp.xy * vec2(1.0, 0.2), 0.6))), 0.0);
  float gloss = pow(max(dot(normal, normalize(lamp.xyz + toEye)), 0.0), 48.0);
  float grazing = 1.0 - clamp(dot(normal, toEye), 0.0, 1.0);
  float rim = grazing * grazing * grazing * max(dot(normal.xy, -lamp.xy) + 0.3, 0.0);
  vec3 sky = mix(vec3(0.045, 0.04, 0.035), vec3(0.17, 0.185, 0.215), 0.5 + 0.5 * normal.y);
  vec3 light = surface * (sky + fill * vec3(0.09, 0.11, 0.15) + rim * vec3(0.5, 0.58, 0.72));
  light += (surface + (0.3 * surface + 0.09) * gloss) * key * vec3(1.05, 0.98, 0.88);
  // Highlights roll off instead of clipping.
  return min(light, 0.75) + 0.25 * (1.0 - exp(-4.0 * max(light - 0.75, 0.0)));
}

void main() {
  vec3 colour = albedo;
#if POINTS
  if (length(gl_PointCoord - 0.5) > 0.5) discard;
#endif
#if TEXTURE
  vec4 texel = texture(atlas, atlasPosition);
  if (texel.a < leastAlpha) discard;
  colour *= mix(texel.rgb, vec3(1.0), tint.a);
#endif
#if POINTS && NORMALS
  // A scanner's normals may face either way.
  if (lamp.w > 0.0) colour = lit(colour, normalize(faceforward(viewNormal, viewPosition, viewNormal)));
#elif NORMALS
  if (lamp.w > 0.0) colour = lit(colour, normalize(gl_FrontFacing ? viewNormal : -viewNormal));
#elif !POINTS
  vec3 facet = cross(normalize(dFdx(viewPosition)), normalize(dFdy(viewPosition)));
  if (lamp.w > 0.0) colour = lit(colour, normalize(facet));
#endif
  pixel = vec4(mix(1.055 * pow(colour, vec3(1.0 / 2.4)) - 0.055, 12.92 * colour, step(colour, vec3(0.0031308))), 1.0);
}`;

export const WHOLE_PICTURE = `
void main() {
  gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0, 0.0, 1.0);
}`;

/** Boucheny's eye-dome lighting: a pixel darkens by how far its neighbours stand in front of it. */
export const EYE_DOME = `
uniform sampler2D colours;
uniform highp sampler2D depths;
uniform vec4 lens;
uniform vec4 lamp;
// How far the neighbours are, in pixels.
uniform float reach;
out vec4 pixel;

float logDepth(vec2 at) {
  float stored = texelFetch(depths, clamp(ivec2(at), ivec2(0), textureSize(depths, 0) - 1), 0).r;
  return -log2(lens.w - stored * (lens.w - lens.z));
}

void main() {
  pixel = texelFetch(colours, ivec2(gl_FragCoord.xy), 0);
  if (pixel.a == 0.0) return;
  float own = logDepth(gl_FragCoord.xy);
  // In units of a pixel's width at this depth, so that the look is the same at any size.
  float steepness = 0.35 * lens.y * float(textureSize(depths, 0).y) / reach;
  float shade = 0.0;
  for (int neighbour = 0; neighbour < 8; neighbour++) {
    vec2 direction = vec2(cos(0.7854 * float(neighbour)), sin(0.7854 * float(neighbour)));
    float rise = steepness * max(own - logDepth(gl_FragCoord.xy + reach * direction), 0.0);
    shade += min(rise, 24.0) * (1.0 + 0.9 * dot(direction, lamp.xy));
  }
  pixel.rgb *= exp(-0.011 * shade);
}`;
