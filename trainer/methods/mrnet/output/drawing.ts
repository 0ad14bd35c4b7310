/** Signals as PNG: images pixel for pixel, and 1D signals as plots. */

import type { Image } from '../../../../formats/image.ts';
import { shade, toGrey } from '../../../../numerics/image/colour.ts';
import { gridCoords, type Region } from '../../../../numerics/image/grid.ts';
import { extent } from '../../../../numerics/metrics.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { Figure, rawPicture } from '../../../../runtime/report/figure.ts';
import { addPlot, type Plot, type Series } from '../../../../runtime/report/plot.ts';

export function drawPlot(plot: Plot): Promise<Uint8Array> {
  const figure = new Figure();
  addPlot(figure, { height: 260, ...plot });
  return figure.toPng();
}

export function seriesOf(label: string, signal: Image, region?: Region): Series {
  return { label, x: gridCoords(signal.size, region), y: toGrey(signal).data };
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
  const names = Object.keys(signals);
  const images = Object.values(signals);
  const { size } = images[0];
  if (size.length === 1)
    return drawPlot({ title, xLabel: 'x', series: names.map((name) => seriesOf(name, signals[name], region)) });
  const shown = images.map((image) => (image.channels === 3 ? image : toGrey(image)));
  const ends = range ?? extent(shown[0].data);
  const axes = region ? undefined : axesOf({ grid: size });
  const panels = shown.map((image, i) => ({ caption: names[i], picture: shade(image, ends), axes }));
  if (panels.length > 1) return new Figure(title).addRow(panels).toPng();
  const [{ picture }] = panels;
  const space = picture.channels === 3 ? 'srgb' : 'b-w';
  return rawPicture(picture).toColourspace(space).png({ compressionLevel: 2 }).toBuffer();
}
