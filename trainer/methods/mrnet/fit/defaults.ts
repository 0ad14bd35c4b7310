/** What is chosen from the signal when a config does not say. bench/mrnet.ts measures the outcome. */
import { product } from '../../../../formats/array.ts';
import { MAX_WIDTH } from '../compat/config.ts';
import { type Architecture, parameterCount } from '../model/network.ts';

/** The coarsest level keeps at least this many samples along its longest axis. */
const COARSEST = 32;
const MOST_STAGES = 7;

export function stagesFor(size: number[]): number {
  return Math.max(1, Math.min(MOST_STAGES, 1 + Math.floor(Math.log2(Math.max(...size) / COARSEST))));
}

/** 200,000 from 512 x 512 up: a CPU cannot train more in minutes. Smaller signals get more for each sample. */
export function parametersFor(size: number[]): number {
  return Math.round(Math.max(2000, 200_000 * Math.min(1, product(size) / 512 ** 2) ** 0.75));
}

export function hiddenLayersFor(model: Architecture['model']): number {
  return model === 'siren' ? 3 : 2;
}

/**
 * The widest stages that fit in `parameters`.
 *
 * @param octaves how far each stage's level lies below the signal
 * @param kept the widths of stages that are trained already
 */
export function widthsFor(
  network: Omit<Architecture, 'widths'>,
  hiddenLayers: number[],
  octaves: number[],
  parameters: number,
  kept: number[][],
): number[][] {
  const widthsAt = (last: number): number[][] =>
    hiddenLayers.map((layers, stage) => {
      const width = Math.max(
        4,
        Math.round(last / 2 ** ((octaves[stage] * network.domain.length) / 2)),
        Math.min(16, last >> 2),
      );
      return kept[stage] ?? new Array(layers + 1).fill(width);
    });
  const limit = parameters + parameterCount({ ...network, widths: kept });
  let last = 4;
  while (last < MAX_WIDTH && parameterCount({ ...network, widths: widthsAt(last + 1) }) <= limit) last++;
  return widthsAt(last);
}

/**
 * The highest frequency of a first layer, as a share of the level's Nyquist frequency. Hidden layers multiply
 * frequencies, so the more there are, the lower they start. Without any, a stage holds no more than its first layer:
 * the last needs the whole band, while a coarser one that had it would swing between its samples.
 */
export function nyquistShare(hiddenLayers: number, octaves: number): number {
  if (hiddenLayers > 0) return 0.3 / hiddenLayers;
  return octaves === 0 ? 1 : 0.6;
}

/**
 * Adam moves every weight alike, so a wider layer's output moves further in a step. In an image's S-Net, though, a few
 * slow waves must grow large by themselves, and the coarse stages that hold them have few steps.
 */
export function rateFor({ model, domain, widths }: Architecture, stage: number, octaves: number): number {
  const rate = 0.045 / (widths[stage].at(-1) ?? 1);
  return model === 'S' && domain.length === 2 ? Math.max(rate, Math.min(2e-3, 1e-4 * 4 ** octaves)) : rate;
}

/** In radians per step, across half the signal. An S-Net has too few waves for an image, so each must move far. */
export function frequencyRateFor({ model, domain, period }: Architecture): number {
  return model === 'S' && domain.length === 2 && period === 0 ? 0.5 : 0.05;
}

export const HIDDEN_OMEGA = 30;

/** In 1D a network with as many weights as samples passes through them all, and swings wildly in between. */
export function samplingFor(size: number[]): 'regular' | 'dense' {
  return size.length === 1 && size[0] <= 2 ** 20 ? 'dense' : 'regular';
}

export function batchSizeFor(size: number[], isSeparable: boolean): number {
  if (isSeparable) return 128 ** 2;
  return product(size) > 128 ** 2 ? 2048 : 1024;
}
