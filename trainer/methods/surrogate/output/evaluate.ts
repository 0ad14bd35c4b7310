/** Measures a model on images with known settings. */

import { InputError } from '../../../../formats/errors.ts';
import type { AxesOption } from '../../../../formats/frames.ts';
import { psnr } from '../../../../numerics/metrics.ts';
import type { Quality } from '../../../../runtime/model/card.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { settingsWarnings } from '../../../../runtime/model/scan.ts';
import { settingsFromTable, settingsRow } from '../../../../runtime/model/settings.ts';
import type { Watch } from '../../../../runtime/progress.ts';
import { isSameView } from '../../../../runtime/render/render.ts';
import { axesOf } from '../../../../runtime/report/axes.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { type Framing, type ImagesInput, openPatternSource, type SettingsInput } from '../data/source.ts';
import { Scores } from './scores.ts';

const DRAWN = 5;

/** How well a surrogate predicts some measured images. */
export interface Evaluation extends Pick<Quality, 'beamError' | 'noiseFloor' | 'figureErrors' | 'coverage'> {
  images: number;
  /** dB, from one mean squared error over all good pixels, with the range of the training images as the peak. */
  psnr: number;
  rmse: number;
  /** The PSNR of each image. */
  perImage: number[];
  notes: string[];
  warnings: string[];
  /** A PNG of the images that are predicted worst. */
  draw(): Promise<Uint8Array>;
}

/** Images are cropped and binned as the training images were, unless they already have the model's size. */
export async function evaluateSurrogate(
  model: Field,
  images: ImagesInput,
  params: SettingsInput,
  options: AxesOption & Pick<Watch, 'reporter'> = {},
): Promise<Evaluation> {
  const { card } = model;
  let source = await openPatternSource(images, params, options);
  try {
    if (String(source.size) !== String(card.grid)) {
      await source.close();
      const { crop, bin }: Framing = card.recipe;
      source = await openPatternSource(images, params, { ...options, crop, bin });
    }
    const { size, channels, table, tableName, notes } = source;
    if (!isSameView(size, card.grid) || channels !== card.channels) {
      throw new InputError(
        `The images are ${size.join(' x ')} with ${channels} channel(s), but the model's are ` +
          `${card.grid.join(' x ')} with ${card.channels}: give images of the same view.`,
      );
    }
    const rows = settingsFromTable(card, table, tableName).map((settings) => settingsRow(card, settings));
    const peak = peakOfRange(card.range);
    const scores = new Scores(model, size);
    const perImage: number[] = [];
    let worst: (Comparison & { error: number })[] = [];
    for (const [index, row] of rows.entries()) {
      const { shown, error } = await scores.add(row, await source.read(index));
      perImage.push(psnr(error, peak));
      worst.push({ error, ...shown, caption: `row ${index + 1}: ${perImage[index].toFixed(1)} dB` });
      worst = worst.sort((a, b) => b.error - a.error).slice(0, DRAWN);
    }
    const { quality } = scores;
    return {
      images: rows.length,
      ...quality,
      perImage,
      notes,
      warnings: settingsWarnings(card, rows),
      draw() {
        const title = `The worst ${worst.length} of ${rows.length} images; ${formatPsnr(quality.psnr, peak)} over all`;
        return new Figure(title).addComparisons(worst, ['Truth', 'Prediction', 'Error'], axesOf(card)).toPng();
      },
    };
  } finally {
    await source.close();
  }
}
