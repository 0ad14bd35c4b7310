/** The ray-caster's GLSL. The volume is a box about the origin, seen in parallel projection so that lengths compare. */

export const vertexShader = `#version 300 es
out vec2 screen;
void main() {
  // One triangle that covers the canvas.
  screen = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4.0 - 1.0;
  gl_Position = vec4(screen, 0.0, 1.0);
}`;

export const fragmentShader = `#version 300 es
precision highp float;
precision highp sampler3D;
uniform sampler3D volume;   // r: the value's place in the window; for colour, rgb; a: the slope, if any
uniform sampler2D transfer; // colour and opacity of each place in the window
uniform mat3 camera;        // columns: right, up, forward
uniform vec2 reach;         // half the canvas, in the box's units
uniform vec3 halfBox;
uniform vec3 voxel;         // one sample, in texture coordinates
uniform float stepLength;
uniform bool isColour;
uniform bool hasSlope;
uniform bool isMaximum;
in vec2 screen;
out vec4 pixel;

const vec3 BACKGROUND = vec3(0.043, 0.051, 0.063);
// Extinction per unit length at full opacity. It goes with the square of the curve, for control over faint values.
const float DENSITY = 70.0;

float level(vec4 texel) { return isColour ? max(texel.r, max(texel.g, texel.b)) : texel.r; }
float levelAt(vec3 at) { return level(textureLod(volume, at, 0.0)); }

vec4 entryAt(float place) { return textureLod(transfer, vec2((place * 255.0 + 0.5) / 256.0, 0.5), 0.0); }

vec4 classify(vec4 texel) {
  vec4 entry = entryAt(level(texel));
  return vec4(isColour ? texel.rgb : entry.rgb, hasSlope ? entryAt(texel.a).a : entry.a);
}

// Lights a sample as far as it has a slope, and so a surface; even regions only glow.
float lighting(vec3 at) {
  vec3 change = vec3(
    levelAt(at + vec3(voxel.x, 0, 0)) - levelAt(at - vec3(voxel.x, 0, 0)),
    levelAt(at + vec3(0, voxel.y, 0)) - levelAt(at - vec3(0, voxel.y, 0)),
    levelAt(at + vec3(0, 0, voxel.z)) - levelAt(at - vec3(0, 0, voxel.z)));
  vec3 normal = normalize(change / (voxel * halfBox) + 1e-6);
  float facing = abs(dot(normal, normalize(camera * vec3(0.35, -0.45, 1.0))));
  return mix(1.0, 0.45 + 0.75 * facing, smoothstep(0.0, 0.04, length(change)));
}

// 1 where a point on the box's surface lies on one of its edges.
float edge(vec3 point, float width) {
  vec3 gap = abs(halfBox - abs(point));
  float second = gap.x + gap.y + gap.z - max(gap.x, max(gap.y, gap.z));
  return 1.0 - smoothstep(0.3 * width, 1.3 * width, second);
}

void main() {
  vec3 origin = camera * vec3(screen * reach, 0.0);
  vec3 direction = camera[2] + 1e-7;
  float width = length(dFdx(origin));
  vec3 a = (-halfBox - origin) / direction, b = (halfBox - origin) / direction;
  vec3 nearest = min(a, b), farthest = max(a, b);
  float enter = max(nearest.x, max(nearest.y, nearest.z)), leave = min(farthest.x, min(farthest.y, farthest.z));
  pixel = vec4(BACKGROUND, 1.0);
  // A ray that just misses the box still draws the outer half of an edge.
  if (enter >= leave + 3.0 * width) return;

  // Each ray starts at its own offset, which turns the rings that even steps would leave into fine grain.
  float offset = fract(52.9829189 * fract(dot(gl_FragCoord.xy, vec2(0.06711056, 0.00583715))));
  vec4 sum = vec4(0.0), highest = vec4(0.0);
  for (float t = enter + offset * stepLength; t < leave && sum.a < 0.99; t += stepLength) {
    vec3 at = (origin + t * direction) / halfBox * 0.5 + 0.5;
    vec4 texel = textureLod(volume, at, 0.0);
    if (isMaximum) {
      highest = max(highest, texel);
      continue;
    }
    vec4 matter = classify(texel);
    float alpha = 1.0 - exp(-DENSITY * matter.a * matter.a * stepLength);
    if (alpha > 0.0005) sum += (1.0 - sum.a) * alpha * vec4(matter.rgb * lighting(at), 1.0);
  }
  if (isMaximum) sum = vec4(classify(highest).rgb, 1.0);
  vec3 behind = mix(BACKGROUND, vec3(0.6), 0.4 * edge(origin + leave * direction, width));
  pixel.rgb = mix(sum.rgb + (1.0 - sum.a) * behind, vec3(0.7), 0.5 * edge(origin + enter * direction, width));
}`;
