/** The pictures of a run. Images stand at a whole multiple of their size, so that pixels stay pixels. */

import type { Image } from '../../../../formats/image.ts';
import type { Point } from '../../../../numerics/image/align/pose.ts';
import { shade } from '../../../../numerics/image/colour.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import type { Region } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { axesOf, type ColourBar } from '../../../../runtime/report/axes.ts';
import { Figure, type Panel } from '../../../../runtime/report/figure.ts';
import { addPlot, COLOURS, type Plot } from '../../../../runtime/report/plot.ts';
import { MARGIN, text } from '../../../../runtime/report/svg.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import { scaled } from '../data/values.ts';
import { type Look, pictureOf } from './image-files.ts';

/** Of a larger result, a comparison shows the centre. */
export const PANEL_SIDE = 512;
const SMALL_SIDE = 180;
const MAPS_A_ROW = 8;

/** Rows of panels. Each is stretched to the size of the largest, times a zoom that makes that about `side` long. */
export function drawPanels(title: string, rows: Panel[][], side = 400): Promise<Uint8Array> {
  const largest = rows.flat().reduce((a, b) => (b.picture.size[0] > a.picture.size[0] ? b : a)).picture.size;
  const zoom = Math.max(1, Math.round(side / Math.max(...largest)));
  const figure = new Figure(title);
  for (const row of rows) figure.addRow(row, { size: scaled(largest, zoom), column: 0.6 * side });
  return figure.toPng();
}

/** The middle of an image that has `zoom` pixels for each of a frame's. */
export function centrePanel(caption: string, image: Image, look: Look, zoom: number, scale: number): Panel {
  const frame = image.size.map((length) => Math.floor(length / zoom));
  const size = frame.map((length) => Math.min(length, Math.floor(PANEL_SIDE / scale)));
  const [left, top] = frame.map((length, axis) => zoom * ((length - size[axis]) >> 1));
  const middle = crop(image, left, top, scaled(size, zoom));
  // In the frames' pixels, whatever the zoom.
  const region: Region = size.map((length, axis) => [-length / frame[axis], length / frame[axis]]);
  return { caption, picture: pictureOf(middle, look), axes: axesOf({ grid: frame }, region) };
}

const STAGES: [RegExp, string][] = [
  [/pilot/, 'first trial'],
  [/smoothness/, 'trials of the smoothness'],
  [/scale/, 'trials of the Fourier scale'],
  [/align/, 'aligning'],
  [/sharpen/, 'sharpening'],
  [/final/, 'final fit'],
];

export function drawCurves(history: History, plots: Plot[]): Promise<Uint8Array> {
  const figure = new Figure('Training');
  addLossCurve(figure, history, { nameOf: (stage) => STAGES.find(([stored]) => stored.test(stage))?.[1] ?? stage });
  for (const plot of plots) addPlot(figure, plot);
  return figure.toPng();
}

/** Each frame's shift as a numbered dot, joined to a ring at the true one. Down is positive, as in the frames. */
export function drawShifts(frames: { index: number; shift: Point; truth?: Point }[]): Promise<Uint8Array> {
  const figure = new Figure('Shifts, in pixels of the frames');
  const reach = 1.1 * Math.max(0.5, ...frames.flatMap(({ shift, truth = [] }) => [...shift, ...truth].map(Math.abs)));
  const [across, down] = [0, 1].map((axis) => frames.map(({ shift }) => shift[axis]));
  addPlot(figure, {
    title: '',
    xLabel: 'x',
    yLabel: 'y',
    series: [
      { label: '● estimated', x: across, y: down, dots: true },
      { label: frames[0].truth ? '○ true' : '', y: [] },
    ],
    height: figure.width - 2 * MARGIN,
    across: [-reach, reach],
    up: [reach, -reach],
    annotate: (x, y) =>
      frames.map(({ index, shift: [dx, dy], truth }) => {
        const number = text(String(index), x(dx) + 9, y(dy) - 6);
        if (!truth) return number;
        const ring = `<circle cx="${x(truth[0])}" cy="${y(truth[1])}" r="6"/>`;
        const line = `<path d="M${x(dx)} ${y(dy)}L${x(truth[0])} ${y(truth[1])}"/>`;
        return `${number}<g fill="none" stroke="${COLOURS[1]}">${line}${ring}</g>`;
      }),
  });
  return figure.toPng();
}

/** Frames above their log variances, which share one colour scale. */
export function drawVariances(frames: Panel[], maps: Image[]): Promise<Uint8Array> {
  const [low, high] = extent(maps.flatMap(({ data }) => extent(data)));
  // A burst without clouds must not have its noise stretched to look like them.
  const range: [number, number] = [low, Math.max(high, low + 4)];
  const bar: ColourBar = { colours: 'inferno', range: [1, Math.exp((range[1] - range[0]) / 2)], isLog: true };
  const { size: own } = frames[0].picture;
  const axes = axesOf({ grid: own });
  const size = scaled(own, Math.max(1, Math.round(SMALL_SIDE / Math.max(...own))));
  const photographs = frames.map((frame) => ({ ...frame, axes }));
  const shaded = maps.map((map) => ({ picture: shade(map, range, bar.colours), axes }));
  const figure = new Figure('Each frame above its uncertainty, in multiples of the lowest');
  for (let first = 0; first < frames.length; first += MAPS_A_ROW) {
    figure.addRow(photographs.slice(first, first + MAPS_A_ROW), { size, label: 'Frame' });
    const row: Panel[] = shaded.slice(first, first + MAPS_A_ROW);
    row[row.length - 1].bar = bar;
    figure.addRow(row, { size, label: 'Uncertainty' });
  }
  return figure.toPng();
}
