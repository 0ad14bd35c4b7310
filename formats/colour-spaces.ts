/** sRGB in other colour spaces, each scaled to 0..255 as OpenCV scales 8-bit images: hue is in half degrees. */

type Triple = [number, number, number];

/** The white point D65, as X and Z at Y = 1, and as the chromaticity (u', v'). */
const white = { x: 0.950456, z: 1.088754, u: 0.19793943, v: 0.46831096 };

function halfHue(r: number, g: number, b: number): number {
  const high = Math.max(r, g, b);
  const chroma = high - Math.min(r, g, b);
  if (chroma === 0) return 0;
  const sextant = high === r ? (g - b) / chroma : high === g ? 2 + (b - r) / chroma : 4 + (r - g) / chroma;
  return 30 * ((sextant + 6) % 6);
}

function toXyz(...encoded: Triple): Triple {
  const [r, g, b] = encoded.map((v) => (v <= 0.04045 * 255 ? v / 255 / 12.92 : ((v / 255 + 0.055) / 1.055) ** 2.4));
  return [
    0.412453 * r + 0.35758 * g + 0.180423 * b,
    0.212671 * r + 0.71516 * g + 0.072169 * b,
    0.019334 * r + 0.119193 * g + 0.950227 * b,
  ];
}

/** CIE's cube root, which is a straight line near black. */
function compress(t: number): number {
  return t > 0.008856 ? Math.cbrt(t) : 7.787 * t + 16 / 116;
}

/** The shares of red, green and blue in grey, by ITU-R BT.601. */
export const LUMA = [0.299, 0.587, 0.114];

export function luma(r: number, g: number, b: number): number {
  return LUMA[0] * r + LUMA[1] * g + LUMA[2] * b;
}

/** Each takes red, green and blue from 0 to 255. */
export const colourSpaces: Record<string, (r: number, g: number, b: number) => Triple> = {
  hsv(r, g, b) {
    const high = Math.max(r, g, b);
    return [halfHue(r, g, b), high && (255 * (high - Math.min(r, g, b))) / high, high];
  },
  hls(r, g, b) {
    const [low, high] = [Math.min(r, g, b), Math.max(r, g, b)];
    const room = Math.min(high + low, 510 - high - low);
    return [halfHue(r, g, b), (high + low) / 2, room && (255 * (high - low)) / room];
  },
  lab(r, g, b) {
    const [x, y, z] = toXyz(r, g, b);
    const [fx, fy, fz] = [x / white.x, y, z / white.z].map(compress);
    return [2.55 * (116 * fy - 16), 500 * (fx - fy) + 128, 200 * (fy - fz) + 128];
  },
  luv(r, g, b) {
    const [x, y, z] = toXyz(r, g, b);
    const lightness = 116 * compress(y) - 16;
    const weight = x + 15 * y + 3 * z || 1;
    const [u, v] = [(4 * x) / weight - white.u, (9 * y) / weight - white.v].map((shift) => 13 * lightness * shift);
    return [2.55 * lightness, (255 * (u + 134)) / 354, (255 * (v + 140)) / 262];
  },
};
