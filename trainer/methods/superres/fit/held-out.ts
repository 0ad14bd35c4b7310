/** The one test of a scene that needs no truth: how well it predicts frames that it was not fitted to. */

import type { Image } from '../../../../formats/image.ts';
import { compose, type Pose } from '../../../../numerics/image/align/pose.ts';
import { refine } from '../../../../numerics/image/align/rigid.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import { blur } from '../../../../numerics/image/filters.ts';
import { filled } from '../../../../numerics/image/pyramids.ts';
import { resize } from '../../../../numerics/image/resize.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { known, moments, quantile } from '../../../../numerics/metrics.ts';
import { aligned, matchMoments, recolour, squaredErrors } from '../data/consensus.ts';
import type { KeptFrame } from '../data/screening.ts';
import type { Tile } from '../data/tile.ts';
import { Sensor } from '../model/sensor.ts';
import type { Settings } from '../options.ts';

export interface Misfit {
  /** Of the squared errors, in the scene's units. */
  mean: number;
  /** Four in five are below this. A median would only see the plain background of a page or a sea. */
  usual: number;
  /** The mean squared error in the units of the frames' files. */
  stored: number;
}

/** About a sixth of the frames, spread over the clear ones, and never the base. */
export function chooseHeldOut({ clear }: Tile): number[] {
  const others = [...clear.keys()].slice(1);
  const usual = quantile(others.map((k) => clear[k]));
  const fit = others.filter((k) => clear[k] >= 0.95 * usual);
  const count = Math.min(4, fit.length, Math.max(1, Math.round(clear.length / 6)));
  return Array.from({ length: count }, (_, i) => fit[Math.floor(((i + 0.5) * fit.length) / count)]);
}

/** Each frame is aligned to the scene and matched in colour first. Its clouds and its rim do not count. */
export function misfitOf(tile: Tile, kept: KeptFrame[], image: Image, heldOut: number[], settings: Settings): Misfit {
  const sensor = new Sensor(settings.blur, settings.scale, settings.sharpening);
  const table = sensor.read(image);
  const grey = meanOfChannels(table);
  const { stride, start } = sensor.placement;
  const toTable: Pose = [stride, 0, start + 0.5, 0, stride, start + 0.5];
  const errors: Float32Array[] = [];
  const stored: Float32Array[] = [];
  for (const k of heldOut) {
    const { data, size, channels } = tile.frames[k];
    const counts = (p: number): boolean => {
      const x = p % size[0];
      const y = Math.floor(p / size[0]);
      return tile.excess[k].data[p] === 0 && Math.min(x, y, size[0] - 1 - x, size[1] - 1 - y) >= 2;
    };
    const frame = {
      size,
      channels,
      data: data.map((value, i) => (counts(Math.floor(i / channels)) ? value : Number.NaN)),
    };
    const seen = warp(table, refine(grey, meanOfChannels(frame), compose(toTable, tile.poses[k])), size);
    const predicted = recolour(seen, matchMoments(blur(seen, 1), blur(frame, 1)));
    errors.push(squaredErrors(predicted, frame).data);
    stored.push(squaredErrors(recolour(predicted, kept[k].colour), recolour(frame, kept[k].colour)).data);
  }
  const joined = (parts: Float32Array[]): Float32Array => known(parts.flatMap((part) => [...part]));
  return {
    mean: moments(joined(errors)).mean,
    usual: quantile(joined(errors), 0.8),
    stored: moments(joined(stored)).mean,
  };
}

/** The rival: frame k alone, enlarged. */
export function bilinearScene({ frames, poses, sceneSize }: Tile, k: number, scale: number): Image {
  const [view] = aligned([frames[k]], [poses[k].map((value) => Math.round(value)) as Pose], sceneSize);
  return resize(filled(view), [sceneSize[0] * scale, sceneSize[1] * scale], 'bilinear');
}
