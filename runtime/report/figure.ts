/** A page of labelled images and plots, as a PNG. Text and lines are SVG, and the pictures are laid over it. Node only. */

import sharp, { type Channels, type Sharp } from 'sharp';
import type { Image, StoredImage } from '../../formats/image.ts';
import { meanOfChannels, shade } from '../../numerics/image/colour.ts';
import { resample, shrinkToFit } from '../../numerics/image/resize.ts';
import { extent } from '../../numerics/metrics.ts';
import { formatNumber } from '../model/settings.ts';

/** An 8-bit picture under its caption. */
export interface Panel {
  caption?: string;
  picture: StoredImage;
}

export interface Row {
  /** Goes above the captions. */
  heading?: string;
  /** What each picture is stretched to. Default: its own. */
  size?: number[];
  /** The least width of a column. */
  column?: number;
  /** A name to the left of the row, and to its right a colour map with the values at its ends. */
  key?: { label: string; colours: string; range: [number, number] };
}

/** One column of `addComparisons`. The truth may be missing. */
export interface Comparison {
  caption: string;
  truth?: Image;
  prediction: Image;
}

const CELL = 176;
const GAP = 12;
const EDGE = 16;
const LINE = 20;
/** About the width of a character. */
export const CHARACTER = 7;
export const MARGIN = 96;
const INK = '#1c2430';
export const FAINT = '#667085';

export function text(content: string, x: number, y: number, style = ''): string {
  const escaped = content.replace(/\p{Cc}/gu, ' ').replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${style}>${escaped}</text>`;
}

/** An 8-bit picture, as sharp takes it. */
export function rawPicture({ data, size: [width, height = 1], channels }: StoredImage): Sharp {
  return sharp(data, { raw: { width, height, channels: channels as Channels } });
}

export class Figure {
  /** It grows to hold the rows, and plots fill it. */
  width = 760;
  #bottom = 0;
  readonly #parts: string[] = [];
  readonly #pictures: { picture: StoredImage; left: number; top: number; size: number[] }[] = [];

  constructor(title?: string) {
    if (title) this.add([text(title, EDGE, 28, 'font-size="16" font-weight="bold"')], 48);
  }

  /** Puts SVG elements below all that is there. */
  add(svg: string[], height: number): void {
    this.#parts.push(`<g transform="translate(0 ${this.#bottom})">${svg.join('')}</g>`);
    this.#bottom += height;
  }

  addRow(panels: Panel[], { heading, size, column = 0, key }: Row = {}): this {
    const sizes = panels.map(({ picture }) => size ?? picture.size);
    const pitch = Math.max(Math.round(column), ...sizes.map(([width]) => width)) + GAP;
    const height = Math.max(...sizes.map((sides) => sides[1]));
    const edge = key ? MARGIN : EDGE;
    const right = edge + panels.length * pitch;
    this.width = Math.max(this.width, right + edge);
    if (heading) this.add([text(heading, edge, 12, 'font-weight="bold"')], LINE);
    const captions = panels.map(({ caption = '' }, i) => {
      const most = Math.floor((i + 1 < panels.length ? pitch : this.width - edge - i * pitch) / CHARACTER);
      return text(caption.length > most ? `${caption.slice(0, most - 1)}…` : caption, edge + i * pitch, 12);
    });
    if (panels.some(({ caption }) => caption)) this.add(captions, LINE);
    const top = this.#bottom;
    this.#pictures.push(...panels.map(({ picture }, i) => ({ picture, left: edge + i * pitch, top, size: sizes[i] })));
    const svg: string[] = [];
    if (key) {
      const ramp = { data: new Float32Array(256).map((_, i) => 255 - i), size: [1, 256], channels: 1 };
      this.#pictures.push({ picture: shade(ramp, [0, 255], key.colours), left: right, top, size: [10, height] });
      svg.push(
        text(key.label, EDGE, height / 2 + 4),
        text(formatNumber(key.range[1]), right + 15, 10, `fill="${FAINT}"`),
        text(formatNumber(key.range[0]), right + 15, height, `fill="${FAINT}"`),
      );
    }
    this.add(svg, height + GAP);
    return this;
  }

  /** Three rows: the truths, the predictions on the same colour scale, and their differences. */
  addComparisons(comparisons: Comparison[], labels: [string, string, string]): this {
    const predictions = comparisons.map(({ prediction }) => prediction);
    const truths = comparisons.flatMap(({ truth }) => truth ?? []);
    const range = extent([...truths, ...predictions].flatMap(({ data }) => extent(data)));
    const errors = truths.map((truth, i) => ({
      ...truth,
      data: truth.data.map((value, j) => predictions[i].data[j] - value),
    }));
    const worst = Math.max(...errors.flatMap(({ data }) => extent(data).map(Math.abs))) || 1;
    const captions = comparisons.map(({ caption }) => caption);
    for (const [row, images] of [truths, predictions, errors].entries()) {
      if (images.length === 0) continue;
      const isRgb = images[0].channels === 3 && images !== errors;
      const key: Row['key'] =
        images === errors
          ? { label: labels[row], colours: 'coolwarm', range: [-worst, worst] }
          : { label: labels[row], colours: isRgb ? 'gray' : 'inferno', range };
      const panels = images.map((image) => {
        const small = resample(image, shrinkToFit(image.size, 4 * CELL * CELL));
        // Only the first row is left any captions.
        return {
          caption: captions.shift(),
          picture: shade(isRgb ? small : meanOfChannels(small), key.range, key.colours),
        };
      });
      const [columns, rows = 1] = images[0].size;
      const size = [columns, rows].map((length) => Math.max(24, Math.round((CELL * length) / Math.max(columns, rows))));
      this.addRow(panels, { size, column: CELL, key });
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
