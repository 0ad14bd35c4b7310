/** Signals as PNG: images pixel for pixel, and 1D signals as plots. */
import sharp, { type Sharp } from 'sharp';
import type { Image } from '../../../../formats/image.ts';
import { toGrey } from '../../../../numerics/image/colour.ts';
import { gridCoords, type Region } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { Sheet, text } from '../../../../runtime/report/figure.ts';
import { addPlot, type Plot, type Series } from '../../../../runtime/report/plot.ts';

const [CAPTION, GAP] = [24, 8];

export function drawPlot(plot: Plot): Promise<Uint8Array> {
  const sheet = new Sheet('', 0);
  sheet.bottom = 0;
  addPlot(sheet, { height: 260, ...plot });
  return sheet.toPng();
}

export function seriesOf(label: string, signal: Image, region?: Region): Series {
  return { label, x: gridCoords(signal.size, region), y: toGrey(signal).data };
}

/** Side by side, with a white gap after each but the last. */
function strip(images: Image[], range?: [number, number]): { image: Sharp; width: number } {
  const shown = images.map((image) => (image.channels === 3 ? image : toGrey(image)));
  const [low, high] = range ?? extent(shown[0].data);
  const [[columns, height], channels] = [shown[0].size, shown[0].channels as 1 | 3];
  const width = shown.length * (columns + GAP) - GAP;
  const [run, scale] = [columns * channels, 255 / (high - low || 1)];
  const pixels = new Uint8ClampedArray(width * height * channels).fill(255);
  for (const [index, { data }] of shown.entries()) {
    for (let y = 0; y < height; y++) {
      const start = (y * width + index * (columns + GAP)) * channels;
      for (let i = 0; i < run; i++) pixels[start + i] = (data[y * run + i] - low) * scale;
    }
  }
  return { image: sharp(pixels, { raw: { width, height, channels } }), width };
}

/**
 * Signals of one size, beside or over each other under their names.
 *
 * @param range black and white; by default, the first image's lowest and highest value
 */
export function draw(
  title: string,
  signals: Record<string, Image>,
  { range, region }: { range?: [number, number]; region?: Region } = {},
): Promise<Uint8Array> {
  const [names, images] = [Object.keys(signals), Object.values(signals)];
  const { size, channels } = images[0];
  if (size.length === 1)
    return drawPlot({ title, xLabel: 'x', series: names.map((name) => seriesOf(name, signals[name], region)) });
  const { image, width } = strip(images, range);
  if (names.length > 1) {
    const labels = names.map((name, i) => text(name, i * (size[0] + GAP) + 2, 16));
    const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${CAPTION}" font-size="13" font-family="sans-serif">${labels.join('')}</svg>`;
    image.extend({ top: CAPTION, background: 'white' }).composite([{ input: Buffer.from(svg), top: 0, left: 0 }]);
  } else if (channels !== 3) image.toColourspace('b-w');
  return image.png({ compressionLevel: 2 }).toBuffer();
}
