/** A trained MR-Net against a signal, at the signal's own size. */

import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { render } from '../../../../runtime/render/render.ts';
import { loadSignal, rangeOf } from '../data/signal.ts';
import { factorFor } from '../data/units.ts';
import { draw } from './drawing.ts';
import { type Score, scoreOf } from './score.ts';

export async function evaluateMrNet(
  model: Field,
  path: string,
  reading?: ImageOptions,
): Promise<Score & { draw(): Promise<Uint8Array> }> {
  const { grid, channels } = model.card;
  const truth = await loadSignal(path, { channels, ...(grid.length === 1 && { in_features: 1 }) }, 0, reading);
  if (truth.size.length !== grid.length || truth.channels !== channels) {
    throw new InputError(
      `${truth.name} is ${truth.size.length}D with ${truth.channels} channel(s): ` +
        `give one that is ${grid.length}D with ${channels}.`,
    );
  }
  const rendered = await render(model, { size: truth.size });
  const factor = factorFor(model.card, truth);
  const prediction = { ...rendered, data: rendered.data.map((value) => factor * value) };
  const range = rangeOf(truth);
  return {
    ...scoreOf(prediction, truth, range, truth.eightBit),
    draw: () => draw('Prediction', { truth, model: prediction }, { range }),
  };
}
