/**
 * Finds the pixels on which images of a beam are compared. Over the whole screen, the background would hide how they
 * differ.
 */
import { extent } from '../../numerics/metrics.ts';
import { cornerLevel, planeOf } from './figures.ts';
import type { Shot } from './sensor.ts';

/** A pixel is on the beam if it is above this share of the peak. */
const EDGE = 0.1;

/** For each pixel, 1 if it is on the beam of either image; and the level of the first image's background. */
export function beamPixels(shots: Pick<Shot, 'data' | 'size' | 'channels' | 'noise'>[]): {
  onBeam: Uint8Array;
  level: number;
} {
  const planes = shots.map(planeOf);
  const levels = planes.map(cornerLevel);
  const onBeam = new Uint8Array(planes[0].data.length);
  for (const [k, { data }] of planes.entries()) {
    const threshold = levels[k] + Math.max(EDGE * (extent(data)[1] - levels[k]), 3 * shots[k].noise);
    for (let p = 0; p < data.length; p++) if (data[p] > threshold) onBeam[p] = 1;
  }
  return { onBeam, level: levels[0] };
}
