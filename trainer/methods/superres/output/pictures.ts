/** The pictures of a run. Images stand at a whole multiple of their size, so that pixels stay pixels. */
import type { Image, StoredImage } from '../../../../formats/image.ts';
import type { Point } from '../../../../numerics/image/align/pose.ts';
import { shade } from '../../../../numerics/image/colour.ts';
import { crop } from '../../../../numerics/image/crop.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { bitmap, FAINT, Sheet, text } from '../../../../runtime/report/figure.ts';
import { addPlot, type Series, ticks } from '../../../../runtime/report/plot.ts';
import { addLossCurve } from '../../../core/loss-curve.ts';
import type { History } from '../../../core/run.ts';
import { type Look, pictureOf } from './image-files.ts';

const [GAP, CAPTION] = [16, 20];
/** Of a larger result, a comparison shows the centre. */
export const PANEL_SIDE = 512;

export interface Panel {
  caption: string;
  picture: StoredImage;
}

/** A sheet at least `width` wide. */
function sheetOf(title: string, width: number): Sheet {
  let columns = 0;
  while (new Sheet(title, columns).width < width) columns++;
  return new Sheet(title, columns);
}

/** Rows of panels. Each is stretched to the size of the largest, times a zoom that makes that about `side` long. */
export function drawPanels(title: string, rows: Panel[][], side = 400): Promise<Uint8Array> {
  const largest = rows.flat().reduce((a, b) => (b.picture.size[0] > a.picture.size[0] ? b : a)).picture.size;
  const zoom = Math.max(1, Math.round(side / Math.max(...largest)));
  const [width, height] = largest.map((length) => length * zoom);
  const pitch = Math.max(width, 0.6 * side) + GAP;
  const sheet = sheetOf(title, GAP + pitch * Math.max(...rows.map(({ length }) => length)));
  for (const row of rows) {
    const most = Math.floor(pitch / 7) - 1;
    const parts = row.flatMap(({ caption, picture }, i) => [
      text(caption.length > most ? `${caption.slice(0, most - 1)}…` : caption, GAP + i * pitch, 12),
      bitmap(picture, GAP + i * pitch, CAPTION, width, height),
    ]);
    sheet.add(parts, CAPTION + height + GAP);
  }
  return sheet.toPng();
}

/** The middle of an image that has `zoom` pixels for each of a frame's. */
export function centrePanel(caption: string, image: Image, look: Look, zoom: number, scale: number): Panel {
  const frame = image.size.map((length) => Math.floor(length / zoom));
  const size = frame.map((length) => Math.min(length, Math.floor(PANEL_SIDE / scale)));
  const [left, top] = frame.map((length, axis) => zoom * ((length - size[axis]) >> 1));
  return {
    caption,
    picture: pictureOf(
      crop(
        image,
        left,
        top,
        size.map((length) => length * zoom),
      ),
      look,
    ),
  };
}

export function drawCurves(
  history: History,
  plots: { title: string; xLabel: string; series: Series[] }[],
): Promise<Uint8Array> {
  const sheet = new Sheet('Training', 4);
  addLossCurve(sheet, history);
  for (const plot of plots) addPlot(sheet, plot);
  return sheet.toPng();
}

/** Each frame's shift as a numbered dot, joined to a ring at the true one. Down is positive, as in the frames. */
export function drawShifts(frames: { index: number; shift: Point; truth?: Point }[]): Promise<Uint8Array> {
  const sheet = new Sheet('Shifts, in pixels of the frames', 0);
  const [side, left] = [560, 100];
  const reach = 1.1 * Math.max(0.5, ...frames.flatMap(({ shift, truth = [] }) => [...shift, ...truth].map(Math.abs)));
  const at = ([x, y]: Point): Point => [left + (side * (1 + x / reach)) / 2, (side * (1 + y / reach)) / 2];
  const svg = ticks([-reach, reach], 10).flatMap((value) => {
    const [x, y] = at([value, value]);
    const label = String(Number(value.toPrecision(3)));
    return [
      `<path d="M${x} 0v${side}M${left} ${y}h${side}" stroke="#e4e7ec"/>`,
      text(label, x, side + 16, `text-anchor="middle" fill="${FAINT}"`),
      text(label, left - 6, y + 4, `text-anchor="end" fill="${FAINT}"`),
    ];
  });
  for (const { index, shift, truth } of frames) {
    const [x, y] = at(shift);
    if (truth) {
      const [tx, ty] = at(truth);
      svg.push(
        `<path d="M${x} ${y}L${tx} ${ty}" stroke="#ea580c"/><circle cx="${tx}" cy="${ty}" r="6" fill="none" stroke="#ea580c"/>`,
      );
    }
    svg.push(`<circle cx="${x}" cy="${y}" r="3" fill="#2563eb"/>`, text(String(index), x + 9, y - 6));
  }
  svg.push(text('● estimated', left, side + 38, 'fill="#2563eb"'));
  if (frames[0].truth) svg.push(text('○ true', left + 100, side + 38, 'fill="#ea580c"'));
  sheet.add(svg, side + 44);
  return sheet.toPng();
}

/** Frames above their log variances, which share one colour scale. */
export function drawVariances(frames: Panel[], maps: Image[]): Promise<Uint8Array> {
  const [low, high] = extent(maps.flatMap(({ data }) => extent(data)));
  // A burst without clouds must not have its noise stretched to look like them.
  const range: [number, number] = [low, Math.max(high, low + 4)];
  const shaded = maps.map((map) => ({ caption: '', picture: shade(map, range, 'inferno') }));
  const rows: Panel[][] = [];
  for (let first = 0; first < frames.length; first += 8)
    rows.push(frames.slice(first, first + 8), shaded.slice(first, first + 8));
  const ratio = Math.round(Math.exp((range[1] - range[0]) / 2));
  return drawPanels(`Each frame above its uncertainty: yellow is ${ratio} times that of black`, rows, 180);
}
