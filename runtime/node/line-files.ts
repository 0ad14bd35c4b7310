/** A rendered 1D signal as a plot, or as sound. */
import { InputError } from '../../formats/errors.ts';
import type { Image } from '../../formats/image.ts';
import { encodeWav } from '../../formats/wav.ts';
import { gridCoords, type Region } from '../../numerics/image/grid.ts';
import { extent } from '../../numerics/metrics.ts';
import type { ModelCard } from '../model/card.ts';

export interface Line extends Image {
  /** The part of [-1, 1] that it covers. Default: all. */
  region?: Region;
}

/** A fit overshoots a loud recording a little, which is not worth a warning. */
const LOUDEST = 1.1;

function sampleRateIn({ recipe: { sampleRate } }: ModelCard): number | undefined {
  return typeof sampleRate === 'number' && sampleRate > 0 ? sampleRate : undefined;
}

export async function plotLine(card: ModelCard, { data, size, channels, region }: Line): Promise<Uint8Array> {
  const { Figure } = await import('../report/figure.ts');
  const { addPlot } = await import('../report/plot.ts');
  const rate = sampleRateIn(card);
  const x = gridCoords(size, region).map((at) => (((at + 1) * card.grid[0]) / 2 - 0.5) / (rate ?? 1));
  const series = Array.from({ length: channels }, (_, channel) => ({
    label: channels > 1 ? `channel ${channel + 1}` : 'value',
    x,
    y: x.map((__, i) => data[i * channels + channel]),
  }));
  const figure = new Figure();
  addPlot(figure, { title: 'Signal', xLabel: rate ? 'seconds' : 'sample', series, height: 260 });
  return figure.toPng();
}

/** At another size the sound keeps its pitch and its duration, and its rate changes. Adds to `warnings`. */
export function soundOfLine(card: ModelCard, { data, size, channels, region }: Line, warnings: string[]): Uint8Array {
  const rate = sampleRateIn(card);
  if (!rate) throw new InputError('This model was not trained on a WAV file, so it has no sample rate: write .npy.');
  const [low, high] = region?.[0] ?? [-1, 1];
  const sampleRate = Math.max(1, Math.round((rate * size[0] * 2) / (card.grid[0] * (high - low))));
  const peak = Math.max(...extent(data).map(Math.abs));
  if (peak > LOUDEST) warnings.push(`The sound reaches ${peak.toPrecision(2)} times full scale, and is clipped.`);
  return encodeWav({ data, channels, sampleRate });
}
