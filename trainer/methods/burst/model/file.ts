/** A burst network as one .onnx file, and its weights back from one. */

import { encodeModel } from '../../../../exporter/protobuf.ts';
import { trace } from '../../../../exporter/trace.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readEarlierOutput } from '../../../../formats/node/files.ts';
import type { Arrays } from '../../../../runtime/model/backend.ts';
import { CARD_FORMAT, type ModelCard } from '../../../../runtime/model/card.ts';
import { keys, readModelFile, readWeights } from '../../../../runtime/model/file.ts';
import { mapValues } from '../../../core/weights.ts';
import { burstNetwork, type Design, inputShapes, multipleOf } from './network.ts';
import { forAnySize } from './padding.ts';

function describe({ upsampler, ownFlow }: Design): string {
  return [
    upsampler
      ? 'A fieldcast burst network: `frames` [F, 4, H, W], packed RGGB from 0 to 1, to `image` [3, 8H, 8W].'
      : 'A fieldcast burst network: `frames` [F, C, H, W], linear from 0 to 1, ' +
        'and the standard deviation `noise` of each value, to `image` [C, H, W].',
    ownFlow
      ? 'H and W are multiples of 8.'
      : "`flow` [F, 2, H, W]: (dx, dy) in pixels on each frame's grid, " +
        'pointing into the first frame, whose own is zero.',
  ].join('\n\n');
}

/** The card of a network that has not been measured. `crop` is the side of the frames that it was trained on. */
export function burstCard({ upsampler, channels }: Design, crop: number, recipe: ModelCard['recipe']): ModelCard {
  const side = upsampler ? 8 * crop : crop;
  return {
    format: CARD_FORMAT,
    kind: 'burst',
    grid: [side, side],
    channels: upsampler ? 3 : channels,
    params: [],
    range: [0, 1],
    quality: {},
    recipe,
  };
}

export function exportBurstModel(design: Design, weights: Arrays, card: ModelCard): Uint8Array {
  const multiple = multipleOf(design);
  const exported = 'widths' in design ? { ...design, turns: true } : design;
  const graph = trace({
    inputs: inputShapes(design, ['F', 'H', 'W']),
    multiples: multiple > 1 ? { H: multiple, W: multiple } : {},
    weights,
    run: ({ frames, flow, noise }, tensors) => ({
      image: burstNetwork(exported, (name) => tensors[name], { frames, flow, noise }).image,
    }),
  });
  return encodeModel('widths' in design ? forAnySize(graph, multiple) : graph, {
    name: 'burst',
    description: describe(design),
    metadata: { [keys.card]: JSON.stringify(card) },
  });
}

interface EarlierModel {
  path: string;
  card: ModelCard;
  stored: Arrays;
}

export async function readEarlierModel(model: string | Uint8Array): Promise<EarlierModel> {
  const path = typeof model === 'string' ? model : 'The earlier model';
  const file = readModelFile(typeof model === 'string' ? await readEarlierOutput(model) : model, path);
  return { path, card: file.card, stored: readWeights(file) };
}

/** The weights of an earlier model, which must be those that `layout` names. */
export function weightsFor({ path, card, stored }: EarlierModel, layout: Arrays, preset: string): Arrays {
  return mapValues(layout, ({ shape }, name) => {
    if (String(stored[name]?.shape) === String(shape)) return stored[name];
    const made = card.recipe.preset ?? card.kind;
    throw new InputError(
      `${path} is a ${made} model, and its weights do not fit the preset ${preset}: give a model of that size.`,
    );
  });
}
