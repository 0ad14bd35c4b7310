/** Line plots: a 1D field, a profile, the course of a search. */

import { clamp } from '../../numerics/numbers.ts';
import { type Axis, type Interval, normaliser } from '../scale.ts';
import { palette } from '../ui/theme.ts';
import type { Values } from '../worker/protocol.ts';
import { type Box, drawAxis, drawFrame, drawTitle, within } from './axes.ts';

export interface Curve {
  count: number;
  x(i: number): number;
  y(i: number): number;
  /** Half the height of a band around the curve. */
  spread?(i: number): number;
  colour: string;
  isDashed?: boolean;
}

export interface Plot {
  title: string;
  remark?: string;
  x: Interval;
  y: Axis;
  curves: Curve[];
}

const MARGIN = { left: 52, right: 18, top: 26, bottom: 22 };
const CHANNEL_COLOURS = ['#e5534b', '#3fa34d', '#4184e4', '#c69026', '#b083f0', '#39a7b3'];

export function plotBox([width, height]: number[]): Box {
  const { left, right, top, bottom } = MARGIN;
  return { x: left, y: top, width: Math.floor(width) - left - right, height: Math.floor(height) - top - bottom };
}

/** A curve for each wanted channel of values [N, C], which are the centres of N equal steps along `x`. */
export function curvesOf({ value, std }: Values, channels: number, wanted: number[], [low, high]: Interval): Curve[] {
  const count = value.length / channels;
  return wanted.map((c) => ({
    count,
    x: (i) => low + ((high - low) * (i + 0.5)) / count,
    y: (i) => value[i * channels + c],
    spread: std && ((i) => std[i * channels + c]),
    colour: channels === 1 ? palette.value.accent : CHANNEL_COLOURS[c % CHANNEL_COLOURS.length],
  }));
}

/**
 * Points that share a column of pixels are reduced to their lowest and highest, so a dense signal keeps its envelope.
 */
function outline(count: number, xAt: (i: number) => number, yAt: (i: number) => number): [number, number][] {
  const points: [number, number][] = [];
  for (let i = 0; i < count; ) {
    const x = xAt(i);
    let [low, high] = [yAt(i), yAt(i)];
    for (i++; i < count && xAt(i) - x < 0.5; i++) [low, high] = [Math.min(low, yAt(i)), Math.max(high, yAt(i))];
    points.push([x, low]);
    if (high > low) points.push([x, high]);
  }
  return points;
}

export function drawPlot(context: CanvasRenderingContext2D, box: Box, plot: Plot): void {
  const across = { window: plot.x, log: false };
  const [unitX, unitY] = [normaliser(across), normaliser(plot.y)];
  const trace = (points: [number, number][]): void => {
    context.beginPath();
    for (const point of points) context.lineTo(...point);
  };
  drawAxis(context, box, 'bottom', across, true);
  drawAxis(context, box, 'left', plot.y, true);
  drawFrame(context, box);
  drawTitle(context, box, plot.title, plot.remark);
  within(context, box, () => {
    for (const { count, x, y, spread, colour, isDashed } of plot.curves) {
      const shifted = (sigmas: number): [number, number][] =>
        outline(
          count,
          (i) => box.x + box.width * unitX(x(i)),
          (i) => box.y + box.height * (1 - clamp(unitY(y(i) + sigmas * (spread?.(i) ?? 0)), -1, 2)),
        );
      Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineJoin: 'round', globalAlpha: 0.22 });
      if (spread) {
        trace([...shifted(2), ...shifted(-2).reverse()]);
        context.fill();
      }
      Object.assign(context, { globalAlpha: 1, lineWidth: count > 2 * box.width ? 1 : 1.6 });
      context.setLineDash(isDashed ? [4, 3] : []);
      trace(shifted(0));
      context.stroke();
    }
  });
}
