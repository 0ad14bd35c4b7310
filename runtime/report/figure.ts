/** A page of labelled images and plots, composed as SVG and rasterised to PNG. Node only. */

import sharp from 'sharp';
import type { Image, StoredImage } from '../../formats/image.ts';
import { encodePng } from '../../formats/png.ts';
import { meanOfChannels, shade } from '../../numerics/image/colour.ts';
import { resample, shrinkToFit } from '../../numerics/image/resize.ts';
import { extent } from '../../numerics/metrics.ts';
import { formatNumber } from '../model/settings.ts';

/** One column of a sheet. An image may be missing. */
export interface Comparison {
  caption: string;
  truth?: Image;
  prediction: Image;
}

const CELL = 176;
const GAP = 12;
export const MARGIN = 96;
export const INK = '#1c2430';
export const FAINT = '#667085';

export function text(content: string, x: number, y: number, style = ''): string {
  const escaped = content.replace(/\p{Cc}/gu, ' ').replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<text x="${x}" y="${y}" ${style}>${escaped}</text>`;
}

export function bitmap(image: StoredImage, x: number, y: number, width: number, height: number): string {
  const href = `data:image/png;base64,${Buffer.from(encodePng(image)).toString('base64')}`;
  return `<image x="${x}" y="${y}" width="${width}" height="${height}" preserveAspectRatio="none" image-rendering="optimizeSpeed" href="${href}"/>`;
}

/** Small enough to draw, and grey unless it is RGB and `keepColour` is set. */
function thumbnail(image: Image, keepColour: boolean): StoredImage {
  const small = resample(image, shrinkToFit(image.size, 4 * CELL * CELL));
  return small.channels === 3 && keepColour ? small : meanOfChannels(small);
}

export class Sheet {
  readonly width: number;
  /** Where the next part goes. */
  bottom = 48;
  readonly #parts: string[];

  constructor(title: string, columnCount: number) {
    this.width = Math.max(760, 2 * MARGIN + columnCount * (CELL + GAP));
    this.#parts = [text(title, 16, 28, 'font-size="16" font-weight="bold"')];
  }

  add(svg: string[], height: number): void {
    this.#parts.push(`<g transform="translate(0 ${this.bottom})">${svg.join('')}</g>`);
    this.bottom += height;
  }

  /** Three rows: the truths, the predictions on the same colour scale, and their differences. */
  addComparisons(comparisons: Comparison[], labels: [string, string, string]): void {
    const captions = comparisons.map(({ caption }, i) =>
      text(caption, MARGIN + i * (CELL + GAP), 12, `fill="${FAINT}"`),
    );
    this.add(captions, 20);
    const predictions = comparisons.map(({ prediction }) => prediction);
    const truths = comparisons.flatMap(({ truth }) => truth ?? []);
    const range = extent([...truths, ...predictions].flatMap(({ data }) => extent(data)));
    const errors = truths.map((truth, i) => ({
      ...truth,
      data: truth.data.map((value, j) => predictions[i].data[j] - value),
    }));
    const worst = Math.max(...errors.flatMap(({ data }) => extent(data).map(Math.abs))) || 1;
    this.#addRow(labels[0], truths, range, 'inferno');
    this.#addRow(labels[1], predictions, range, 'inferno');
    this.#addRow(labels[2], errors, [-worst, worst], 'coolwarm');
  }

  async toPng(): Promise<Uint8Array> {
    const svg =
      `<svg xmlns="http://www.w3.org/2000/svg" width="${this.width}" height="${this.bottom + GAP}" font-size="12" ` +
      `font-family="DejaVu Sans, Helvetica, Arial, sans-serif" fill="${INK}">` +
      `<rect width="100%" height="100%" fill="white"/>${this.#parts.join('')}</svg>`;
    return sharp(Buffer.from(svg), { unlimited: true }).png().toBuffer();
  }

  #addRow(label: string, images: Image[], range: [number, number], colours: string): void {
    if (images.length === 0) return;
    const [columns, rows = 1] = images[0].size;
    const [width, height] = [columns, rows].map((length) =>
      Math.max(24, Math.round((CELL * length) / Math.max(columns, rows))),
    );
    const cells = images.map((image, i) => {
      const picture = shade(thumbnail(image, colours === 'inferno'), range, colours);
      return bitmap(picture, MARGIN + i * (CELL + GAP), 0, width, height);
    });
    const x = MARGIN + images.length * (CELL + GAP);
    const ramp = { data: new Float32Array(256).map((_, i) => 255 - i), size: [1, 256], channels: 1 };
    const isRgb = images[0].channels === 3 && colours === 'inferno';
    const bar = [
      bitmap(shade(ramp, [0, 255], isRgb ? 'gray' : colours), x, 0, 10, height),
      text(formatNumber(range[1]), x + 15, 10, `fill="${FAINT}"`),
      text(formatNumber(range[0]), x + 15, height, `fill="${FAINT}"`),
    ];
    this.add([text(label, 16, height / 2 + 4), ...cells, ...bar], height + GAP);
  }
}
