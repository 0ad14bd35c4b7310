/** The transfer function: how opaque each value of the window is in the 3D view. */

/** A place in the window and the opacity there, both 0..1. */
export type OpacityPoint = [number, number];

export const MAX_OPACITY_POINTS = 32;

function curve(...numbers: number[]): OpacityPoint[] {
  return Array.from({ length: numbers.length / 2 }, (_, i) => [numbers[2 * i], numbers[2 * i + 1]]);
}

export const defaultOpacity = curve(0, 0, 0.1, 0, 0.3, 0.3, 1, 0.9);

export const opacityPresets: [OpacityPoint[], string][] = [
  [defaultOpacity, 'High values'],
  [curve(0, 0, 1, 0.3), 'Haze'],
  [curve(0, 0, 0.4, 0, 0.45, 1, 1, 1), 'Surface'],
  [curve(0, 0, 0.2, 0, 0.25, 0.4, 0.3, 0, 0.45, 0, 0.5, 0.6, 0.55, 0, 0.75, 0, 0.8, 1, 1, 1), 'Shells'],
  [curve(0, 0.9, 0.4, 0, 0.6, 0, 1, 0.9), 'Both extremes'],
  [curve(0, 0.9, 0.5, 0.35, 0.85, 0, 1, 0), 'Low values'],
];

/** Linear between the points, and level beyond the outer ones. */
export function opacityAt(points: OpacityPoint[], place: number): number {
  const next = points.findIndex(([at]) => at > place);
  if (next <= 0) return points[next === 0 ? 0 : points.length - 1][1];
  const [[x0, y0], [x1, y1]] = [points[next - 1], points[next]];
  return y0 + ((y1 - y0) * (place - x0)) / (x1 - x0);
}

/** Reads points that were written as one list of numbers. */
export function parseOpacity(text: string): OpacityPoint[] | undefined {
  const numbers = text.split(',').map(Number);
  const isValid = numbers.length % 2 === 0 && numbers.every((number) => number >= 0 && number <= 1);
  if (!isValid || numbers.length < 4 || numbers.length > 2 * MAX_OPACITY_POINTS) return undefined;
  return curve(...numbers).sort(([a], [b]) => a - b);
}
