/** A page of labelled images and plots, as a PNG. Text and lines are SVG, with the pictures on top. Node only. */

import sharp, { type Channels, type Sharp } from 'sharp';
import type { Image, StoredImage } from '../../formats/image.ts';
import { meanOfChannels, shade } from '../../numerics/image/colour.ts';
import { resample, shrinkToFit } from '../../numerics/image/resize.ts';
import { extent } from '../../numerics/metrics.ts';
import { type Axis, type ColourBar, colourTicks, ticksBelow, ticksLeft } from './axes.ts';
import { CHARACTER, EDGE, faint, MARGIN, shortened, text, upright } from './svg.ts';

/** An 8-bit picture under its caption. */
export interface Panel {
  caption?: string;
  picture: StoredImage;
  /** Across and down. */
  axes?: Axis[];
  /** Stands to its right. */
  bar?: ColourBar;
}

export interface Row {
  /** Goes above the captions. */
  heading?: string;
  /** What each picture is stretched to. Default: its own. */
  size?: number[];
  /** The least width of a column. */
  column?: number;
  /** Goes to the left of the row. */
  label?: string;
}

/** One column of `addComparisons`. The truth may be missing. */
export interface Comparison {
  caption: string;
  truth?: Image;
  prediction: Image;
}

const CELL = 176;
const LONE_CELL = 256;
/** A thinner picture is stretched, to leave room for its row's name. */
const LEAST_SIDE = 56;
const GAP = 12;
const LINE = 20;
const BAR = 10;
/** For a colour bar and its labels. */
const BAR_ROOM = 72;
const INK = '#1c2430';

/** An 8-bit picture, as sharp takes it. */
export function rawPicture({ data, size: [width, height = 1], channels }: StoredImage): Sharp {
  return sharp(data, { raw: { width, height, channels: channels as Channels } });
}

/** The truths, the predictions and the errors. The last of each has the colour bar. */
function shadeComparisons(comparisons: Comparison[], axes: Axis[]): Panel[][] {
  const predictions = comparisons.map(({ prediction }) => prediction);
  const truths = comparisons.flatMap(({ truth }) => truth ?? []);
  const range = extent([...truths, ...predictions].flatMap(({ data }) => extent(data)));
  const errors = truths.map((truth, i) => ({
    ...truth,
    data: truth.data.map((value, j) => predictions[i].data[j] - value),
  }));
  const worst = Math.max(...errors.flatMap(({ data }) => extent(data).map(Math.abs))) || 1;
  return [truths, predictions, errors].map((images) =>
    images.map((image, i) => {
      const isRgb = image.channels === 3 && images !== errors;
      const bar: ColourBar =
        images === errors
          ? { colours: 'coolwarm', range: [-worst, worst] }
          : { colours: isRgb ? 'gray' : 'inferno', range };
      const small = resample(image, shrinkToFit(image.size, 4 * CELL * CELL));
      const picture = shade(isRgb ? small : meanOfChannels(small), bar.range, bar.colours);
      return { picture, axes, bar: i === images.length - 1 ? bar : undefined };
    }),
  );
}

export class Figure {
  /** It grows to hold the rows, and plots fill it. */
  width = 760;
  #bottom = 0;
  readonly #parts: string[] = [];
  readonly #pictures: { picture: StoredImage; left: number; top: number; size: number[] }[] = [];

  constructor(title?: string) {
    if (!title) return;
    this.add([text(title, EDGE, 28, 'font-size="16" font-weight="bold"')], 48);
    this.width = Math.max(this.width, Math.round(2 * EDGE + 1.35 * CHARACTER * title.length));
  }

  /** Puts SVG elements below all that is there. */
  add(svg: string[], height: number): void {
    this.#parts.push(`<g transform="translate(0 ${this.#bottom})">${svg.join('')}</g>`);
    this.#bottom += height;
  }

  /** Phrases side by side, on as many lines as they need. */
  addPhrases(label: string, phrases: string[]): void {
    let line = [text(label, EDGE, 14)];
    let x = MARGIN;
    for (const phrase of phrases) {
      if (x > MARGIN && x + CHARACTER * phrase.length > this.width - EDGE) {
        this.add(line, LINE);
        line = [];
        x = MARGIN;
      }
      line.push(text(phrase, x, 14));
      x += CHARACTER * (phrase.length + 2);
    }
    this.add(line, LINE);
  }

  addRow(panels: Panel[], { heading, size, column = 0, label = '' }: Row = {}): this {
    const sizes = panels.map(({ picture }) => size ?? picture.size);
    const pitch = Math.max(Math.round(column), ...sizes.map(([width]) => width)) + GAP;
    const height = Math.max(...sizes.map((sides) => sides[1]));
    const [across, down] = panels[0].axes ?? [];
    const edge = across ? MARGIN : EDGE;
    const lefts = [edge];
    for (const [i, { bar }] of panels.entries()) lefts.push(lefts[i] + pitch + (bar ? BAR_ROOM : 0));
    const last = panels.length - 1;
    const right = lefts[last] + sizes[last][0] + GAP;
    this.width = Math.max(this.width, right + edge);
    if (heading) this.add([text(heading, edge, 12, 'font-weight="bold"')], LINE);
    const captions = panels.map(({ caption = '' }, i) =>
      text(shortened(caption, (i < last ? pitch : this.width - lefts[i]) - 4), lefts[i], 12),
    );
    if (panels.some(({ caption }) => caption)) this.add(captions, LINE);
    const svg = [upright(label, EDGE + 10, height / 2, 'text-anchor="middle" font-weight="bold"')];
    for (const [i, panel] of panels.entries()) svg.push(...this.#place(panel, lefts[i], sizes[i]));
    if (across) {
      svg.push(
        ...ticksLeft(down, edge, sizes[0][1]),
        upright(down.title, EDGE + 30, height / 2, faint('middle')),
        text(across.title, right, height + 18, faint('start')),
      );
    }
    this.add(svg, height + GAP + (across ? LINE : 0));
    return this;
  }

  /** Lays a picture and its colour bar below all that is there, and returns their ticks. */
  #place({ picture, axes, bar }: Panel, left: number, size: number[]): string[] {
    const [width, height] = size;
    const top = this.#bottom;
    const svg = axes ? ticksBelow(axes[0], left, size) : [];
    this.#pictures.push({ picture, left, top, size });
    if (!bar) return svg;
    const ramp = { data: new Float32Array(256).map((_, i) => 255 - i), size: [1, 256], channels: 1 };
    const right = left + width + GAP;
    this.#pictures.push({ picture: shade(ramp, [0, 255], bar.colours), left: right, top, size: [BAR, height] });
    return [...svg, ...colourTicks(bar, right + BAR, height)];
  }

  /**
   * The truths, the predictions on the same colour scale, and their differences: a row of each or, for one comparison,
   * side by side.
   */
  addComparisons(comparisons: Comparison[], labels: [string, string, string], axes: Axis[]): this {
    const rows = shadeComparisons(comparisons, axes);
    const isLone = comparisons.length === 1;
    const longest = Math.max(...axes.map(({ length }) => length));
    const cell = isLone ? LONE_CELL : CELL;
    const size = axes.map(({ length }) => Math.max(LEAST_SIDE, Math.round((cell * length) / longest)));
    if (isLone) {
      const panels = rows.flatMap((row, i) => row.map((panel) => ({ ...panel, caption: labels[i] })));
      return this.addRow(panels, { size, heading: comparisons[0].caption });
    }
    const captions = comparisons.map(({ caption }) => caption);
    for (const [i, row] of rows.entries()) {
      // Only the first row is left any captions.
      const panels = row.map((panel) => ({ ...panel, caption: captions.shift() }));
      if (panels.length > 0) this.addRow(panels, { size, column: CELL, label: labels[i] });
    }
    return this;
  }

  async toPng(): Promise<Uint8Array> {
    const svg =
      `<svg xmlns="http://www.w3.org/2000/svg" width="${this.width}" height="${this.#bottom + GAP}" font-size="12" ` +
      `font-family="DejaVu Sans, Helvetica, Arial, sans-serif" fill="${INK}">` +
      `<rect width="100%" height="100%" fill="white"/>${this.#parts.join('')}</svg>`;
    const layers = this.#pictures.map(async ({ picture, left, top, size: [width, height] }) => {
      const stretched = rawPicture(picture).resize(width, height, { kernel: 'nearest', fit: 'fill' });
      const { data, info } = await stretched.raw().toBuffer({ resolveWithObject: true });
      return { input: data, raw: { width, height, channels: info.channels }, left, top };
    });
    const page = sharp(Buffer.from(svg), { unlimited: true }).composite(await Promise.all(layers));
    return page.png({ compressionLevel: 3 }).toBuffer();
  }
}
