/** The part of a burst that is fitted at once: a window of each frame, in the scene's units. */

import type { Image } from '../../../../formats/image.ts';
import {
  centreOf,
  compose,
  invert,
  type Pose,
  place,
  shiftAt,
  translation,
} from '../../../../numerics/image/align/pose.ts';
import { pyramidOf, register } from '../../../../numerics/image/align/rigid.ts';
import { meanOfChannels } from '../../../../numerics/image/colour.ts';
import type { Area } from '../../../../numerics/image/crop.ts';
import { warp } from '../../../../numerics/image/sampling.ts';
import { quantile } from '../../../../numerics/metrics.ts';
import { reachOf } from '../model/sensor.ts';
import type { Settings } from '../options.ts';
import { aligned, departures, inverseColour, medianOf, recolour, smoothChanges, squaredErrors } from './consensus.ts';
import type { Screening } from './screening.ts';

export interface Tile {
  /** Of the result, in the frames' pixels. */
  area: Area;
  /** The scene reaches this many frame pixels past the area on every side. Its positions count from there. */
  margin: number;
  sceneSize: number[];
  /** One window for each kept frame, all of one size. */
  frames: Image[];
  /** From each window to the scene. */
  poses: Pose[];
  /** Of each window in its frame. */
  corners: Pose[];
  /** For each window's pixels, the squared departure from the other frames: 0 if it agrees, NaN if it is of no use. */
  excess: Image[];
  /** The share of each window that agrees. */
  clear: number[];
  /** For each of the scene's frame-sized pixels, 1 if any frame has data there. */
  covered: Uint8Array;
  /** The median of the aligned frames, on the scene. */
  median: Image;
  /** A frame's typical squared difference from it. */
  scatter: number;
  /** The scene changed between the frames. The smooth part of that has been taken out of them. */
  hasChanged: boolean;
}

/** Below this share of clear pixels, a frame cannot anchor a tile's position or colours. */
export const ENOUGH_CLEAR = 0.25;

/** Screening saw only small copies of large frames. Where a tile has detail, it gives better poses. */
function sharpened(frames: Image[], poses: Pose[]): Pose[] {
  const anchor = frames.findIndex(({ data }) => data.filter(Number.isNaN).length < data.length / 2);
  if (anchor < 0) return poses;
  const scene = pyramidOf(frames[anchor]);
  return poses.map((start, k) => {
    if (k === anchor) return start;
    const { pose, score } = register(scene, pyramidOf(frames[k]), compose(invert(poses[anchor]), start));
    return score > 0.3 ? compose(poses[anchor], pose) : start;
  });
}

function coverage(frames: Image[], poses: Pose[], [width, height]: number[]): Uint8Array {
  const covered = new Uint8Array(width * height);
  for (const [k, { data, size, channels }] of frames.entries()) {
    const back = invert(poses[k]);
    for (let p = 0; p < covered.length; p++) {
      if (covered[p]) continue;
      const [x, y] = place(back, [(p % width) + 0.5, Math.floor(p / width) + 0.5]).map(Math.floor);
      if (x >= 0 && x < size[0] && Number.isFinite(data[(y * size[0] + x) * channels])) covered[p] = 1;
    }
  }
  return covered;
}

export function cropTile({ kept, reduction }: Screening, area: Area, settings: Settings): Tile {
  // A shifted frame has pixels astride the area's edge.
  const pad = settings.preset === 'paper' ? 0 : 1;
  const margin = 2 + Math.ceil(reachOf(settings.blur));
  const [size, sceneSize] = [pad, margin].map((extra) => area.size.map((length) => length + 2 * extra));
  const [x, y] = centreOf(area.size);
  const corners = kept.map(({ pose }) => {
    const [dx, dy] = shiftAt(invert(pose), [area.left + x, area.top + y]).map(Math.round);
    return translation(area.left + dx - pad, area.top + dy - pad);
  });
  const windows = kept.map(({ frame, colour }, k) =>
    recolour(frame.window(corners[k][2], corners[k][5], size), inverseColour(colour)),
  );
  const toScene = translation(margin - area.left, margin - area.top);
  const rough = kept.map(({ pose }, k) => compose(toScene, pose, corners[k]));
  const poses = reduction > 1 && settings.register ? sharpened(windows, rough) : rough;

  const asTaken = aligned(windows, poses, sceneSize);
  const departing = departures(asTaken);
  const changes = settings.colorShift ? smoothChanges(asTaken, medianOf(asTaken), departing) : undefined;
  // Left in, they would be fitted by a pattern with the period of a pixel, which each frame samples at its own phase.
  const frames = windows.map((window, k) => {
    if (!changes) return window;
    const change = warp(changes[k], poses[k], size).data;
    return { ...window, data: window.data.map((value, i) => value - (change[i] || 0)) };
  });
  const views = changes ? aligned(frames, poses, sceneSize) : asTaken;
  const median = medianOf(views);
  const excess = departing.map((map, k): Image => {
    // The ringing of the interpolation makes a thin rim around each departure, which is welcome at a cloud's soft edge.
    const seen = warp({ ...map, data: map.data.map((value) => value || 0) }, poses[k], size).data;
    const grey = meanOfChannels(frames[k]);
    return { ...grey, data: grey.data.map((value, p) => (Number.isNaN(value) ? value : Math.abs(seen[p]))) };
  });
  const covered = coverage(frames, poses, sceneSize);
  const clear = excess.map(({ data }) => data.filter((value) => value === 0).length / data.length);
  const scatter = quantile(views.map((view) => quantile(squaredErrors(view, median).data, 0.75)));
  return {
    area,
    margin,
    sceneSize,
    frames,
    poses,
    corners,
    excess,
    clear,
    covered,
    median,
    scatter: scatter || 1e-4,
    hasChanged: changes !== undefined,
  };
}

/** From the whole of kept frame k to the result, given the pose of its window. */
export function framePose({ area, margin, corners }: Tile, k: number, pose: Pose): Pose {
  return compose(translation(area.left - margin, area.top - margin), pose, invert(corners[k]));
}
