/** A model against measured shots, one at a time: over the screen, on the beam, and in its beam figures. */

import type { Image } from '../../../../formats/image.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { meanSquaredError, psnr } from '../../../../numerics/metrics.ts';
import { Beam } from '../../../../runtime/beam/beam.ts';
import { type BeamFigures, type FigureName, figureNames } from '../../../../runtime/beam/figures.ts';
import { beamPixels } from '../../../../runtime/beam/residual.ts';
import { MEASURED, MISSING, trustedError } from '../../../../runtime/beam/sensor.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import type { Field, Probe } from '../../../../runtime/model/field.ts';
import { settingsOfRow } from '../../../../runtime/model/settings.ts';
import type { Comparison } from '../../../../runtime/report/figure.ts';
import { withoutBadPixels } from '../../../../runtime/report/inversions.ts';
import { fittedValue } from '../data/figure-fits.ts';

export interface ScoredShot {
  truth: Image;
  prediction: Image;
  /** The same two, for a picture. */
  shown: Omit<Comparison, 'caption'>;
  std?: Float32Array;
  trust: Int8Array;
  /** For each pixel. */
  onBeam: Uint8Array;
  /** The mean squared error. */
  error: number;
  figures: { measured: BeamFigures; predicted: BeamFigures };
}

/** The rms error of each figure, over the shots that have a beam. */
export function figureErrors(pairs: ScoredShot['figures'][]): Record<FigureName, number> | undefined {
  const lit = pairs.filter(({ measured }) => measured.total > 0);
  if (lit.length === 0) return undefined;
  const errorOf = (name: FigureName): number => {
    const predicted = lit.map((pair) => fittedValue(pair.predicted, name));
    const measured = lit.map((pair) => fittedValue(pair.measured, name));
    return Math.sqrt(meanSquaredError(predicted, measured));
  };
  return Object.fromEntries(figureNames.map((name) => [name, errorOf(name)])) as Record<FigureName, number>;
}

export class Scores {
  readonly figures: ScoredShot['figures'][] = [];
  readonly #model: Field;
  readonly #size: number[];
  readonly #probe: Probe;
  /** Each is a sum, and the number of its terms or what it is relative to. */
  readonly #sums = { screen: [0, 0], beam: [0, 0], oneSigma: [0, 0], twoSigma: [0, 0], rough: [0, 0], repeats: [0, 0] };
  #last?: { key: unknown; residuals: Float32Array };

  constructor(model: Field, size: number[]) {
    this.#model = model;
    this.#size = size;
    this.#probe = model.at(gridCoords(size), { reuse: true });
  }

  /** @param key equal for consecutive shots of one setting */
  async add(row: number[], measured: Float32Array, key: unknown = String(row)): Promise<ScoredShot> {
    const { card } = this.#model;
    const { channels } = card;
    const beam = Beam.of(this.#model);
    const { value, std } = await this.#probe.evaluate(Float32Array.from(row));
    const [truth, prediction] = [measured, value].map((data) => ({ data, size: this.#size, channels }));
    const [shot, predicted] = [truth, prediction].map((image) => beam.clean(image));
    const { onBeam, level } = beamPixels([shot, predicted]);
    const { trust } = shot;
    const residuals = value.map((guess, i) => (trust[i] === MEASURED ? guess - measured[i] : Number.NaN));
    const earlier = this.#last && this.#last.key === key ? this.#last.residuals : undefined;
    const sums = this.#sums;
    const [squaresBefore, countBefore] = sums.screen;
    const gather = (sum: number[], term: number, weight = 1): void => {
      if (Number.isNaN(term)) return;
      sum[0] += term;
      sum[1] += weight;
    };
    for (let i = 0; i < value.length; i++) {
      if (trust[i] === MISSING) continue;
      const error = trustedError(value[i], measured[i], trust[i]);
      gather(sums.screen, error ** 2);
      // What differs between neighbours, or between repeats, is nothing that a model could learn.
      gather(sums.rough, (2 * residuals[i] - residuals[i - channels] - residuals[i + channels]) ** 2 / 6);
      if (earlier) gather(sums.repeats, (residuals[i] - earlier[i]) ** 2 / 2);
      if (!onBeam[Math.floor(i / channels)]) continue;
      gather(sums.beam, error ** 2, (shot.data[i] - level / channels) ** 2);
      if (std) gather(sums.oneSigma, +(Math.abs(error) <= std[i]));
      if (std) gather(sums.twoSigma, +(Math.abs(error) <= 2 * std[i]));
    }
    this.#last = { key, residuals };
    const figures = {
      measured: beam.measure(truth),
      predicted: await beam.predict(settingsOfRow(card, row), prediction),
    };
    this.figures.push(figures);
    const error = (sums.screen[0] - squaresBefore) / (sums.screen[1] - countBefore) || 0;
    const shown = withoutBadPixels(this.#model, {
      truth: { ...truth, data: measured.map((known, i) => (trust[i] === MISSING ? value[i] : known)) },
      prediction,
    });
    return { truth, prediction, shown, std, trust, onBeam, error, figures };
  }

  get quality(): Quality & { psnr: number; rmse: number } {
    const { range } = this.#model.card;
    const peak = range[1] - range[0];
    const { screen, beam, oneSigma, twoSigma, rough, repeats } = this.#sums;
    const mean = ([sum, count]: number[]): number => sum / count;
    // A few repeats would say more about their own setting than about the scan.
    const seenIn = repeats[1] > screen[1] / 4 ? 'repeats' : 'residuals';
    const noise = mean(seenIn === 'repeats' ? repeats : rough);
    return {
      psnr: psnr(mean(screen), peak),
      rmse: Math.sqrt(mean(screen)),
      ...(beam[1] > 0 && { beamError: Math.sqrt(mean(beam)) }),
      ...(noise > 0 && { noiseFloor: { psnr: psnr(Math.min(noise, mean(screen)), peak), seenIn } }),
      figureErrors: figureErrors(this.figures),
      ...(oneSigma[1] > 0 && { coverage: { oneSigma: mean(oneSigma), twoSigma: mean(twoSigma) } }),
    };
  }
}
