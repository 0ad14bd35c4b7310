/** Measures a model on images with known settings. */
import { InputError } from '../../../../formats/errors.ts';
import { gridCoords } from '../../../../numerics/image/grid.ts';
import { meanSquaredError, psnr } from '../../../../numerics/metrics.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { rangeWarnings, settingsFromTable, settingsRow } from '../../../../runtime/model/settings.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { type Framing, type ImagesInput, openPatternSource, type SettingsInput } from '../data/source.ts';

const DRAWN = 5;

export interface Evaluation {
  images: number;
  /** dB, from one mean squared error over all pixels, with the range of the training images as the peak. */
  psnr: number;
  rmse: number;
  /** The PSNR of each image. */
  perImage: number[];
  /** The share of pixels within one and two `std`, if the model has that output. */
  coverage?: { oneSigma: number; twoSigma: number };
  notes: string[];
  warnings: string[];
  /** A PNG of the images that are predicted worst. */
  draw(): Promise<Uint8Array>;
}

/** Images are cropped and binned as the training images were, unless they already have the model's size. */
export async function evaluateSurrogate(model: Field, images: ImagesInput, params: SettingsInput): Promise<Evaluation> {
  const { card } = model;
  let source = await openPatternSource(images, params);
  try {
    if (String(source.size) !== String(card.grid)) {
      await source.close();
      source = await openPatternSource(images, params, card.recipe as Framing);
    }
    const { size, channels, table, tableName, notes } = source;
    const shapeDiffers =
      card.grid.length !== 2 || Math.abs(Math.log((size[0] * card.grid[1]) / (size[1] * card.grid[0]))) > 0.05;
    if (shapeDiffers || channels !== card.channels) {
      throw new InputError(
        `The images are ${size.join(' x ')} with ${channels} channel(s), but the model's are ${card.grid.join(' x ')} ` +
          `with ${card.channels}: give images of the same view.`,
      );
    }
    const rows = settingsFromTable(card, table, tableName).map((settings) => settingsRow(card, settings));
    const peak = card.range[1] - card.range[0];
    const probe = model.at(gridCoords(size), { reuse: true });
    const errors: number[] = [];
    const within = [0, 0];
    let worst: (Comparison & { error: number })[] = [];
    for (const [index, row] of rows.entries()) {
      const truth = await source.read(index);
      const { value, std } = await probe.evaluate(Float32Array.from(row));
      const error = meanSquaredError(value, truth);
      errors.push(error);
      for (let i = 0; std && i < truth.length; i++) {
        for (const k of [0, 1])
          if (Math.abs(value[i] - truth[i]) <= (k + 1) * std[i]) within[k] += 1 / (truth.length * rows.length);
      }
      const caption = `row ${index + 1}: ${psnr(error, peak).toFixed(1)} dB`;
      worst.push({
        error,
        caption,
        truth: { data: truth, size, channels },
        prediction: { data: value, size, channels },
      });
      worst = worst.sort((a, b) => b.error - a.error).slice(0, DRAWN);
    }
    const mse = errors.reduce((sum, error) => sum + error, 0) / errors.length;
    return {
      images: rows.length,
      psnr: psnr(mse, peak),
      rmse: Math.sqrt(mse),
      perImage: errors.map((error) => psnr(error, peak)),
      ...(model.hasStd && { coverage: { oneSigma: within[0], twoSigma: within[1] } }),
      notes,
      warnings: rangeWarnings(card, rows),
      draw() {
        const title = `The worst ${worst.length} of ${rows.length} images; ${psnr(mse, peak).toFixed(1)} dB over all`;
        return new Figure(title).addComparisons(worst, ['Truth', 'Prediction', 'Error']).toPng();
      },
    };
  } finally {
    await source.close();
  }
}
