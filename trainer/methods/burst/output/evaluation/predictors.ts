/** The rows of a table: models, their saved predictions, and the baselines. */

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { FloatArray } from '../../../../../formats/array.ts';
import { InputError } from '../../../../../formats/errors.ts';
import { firstItems, itemOf } from '../../../../../numerics/image/planes.ts';
import type { BurstModel } from '../../../../../runtime/burst/model.ts';
import { restore } from '../../../../../runtime/burst/restore.ts';
import type { Contender } from '../../compat/experiment.ts';
import { checkSize } from '../../compat/sets/layout.ts';
import { readPlanes, writePlanes } from '../../compat/sets/opencv-png.ts';
import type { Example } from '../../data/burst-set.ts';
import type { BurstEvaluationOptions } from '../../options.ts';
import { alignedMean, demosaickedBicubic } from './baselines.ts';
import type { Mode, Suite } from './suites.ts';

export interface Predictor {
  name: string;
  source: 'model' | 'saved' | 'baseline';
  /** How many frames it is given. Default: all. */
  burstSize?: number;
  predict(example: Example, burst: string): Promise<FloatArray>;
}

export function baselinesFor(mode: Mode): Predictor[] {
  const source = 'baseline';
  const bicubic = async ({ frames }: Example): Promise<FloatArray> => demosaickedBicubic(frames);
  if (mode === 'raw') return [{ name: 'demosaicking + bicubic', source, burstSize: 1, predict: bicubic }];
  return [
    { name: 'aligned mean', source, predict: async ({ frames }) => alignedMean(frames) },
    { name: 'first frame', source, burstSize: 1, predict: async ({ frames }) => itemOf(frames, 0) },
  ];
}

function firstFrames(frames: FloatArray, { burstSize = frames.shape[0], displayName }: Contender): FloatArray {
  if (burstSize > frames.shape[0]) {
    throw new InputError(
      `${displayName} is to take ${burstSize} frames, and these bursts have ${frames.shape[0]}: ask for fewer.`,
    );
  }
  return firstItems(frames, burstSize);
}

export function choosePredictor(
  contender: Contender,
  model: BurstModel | undefined,
  suite: Suite,
  bursts: string[],
  { predictions, loadSaved, estimateNoise }: BurstEvaluationOptions,
): Predictor {
  const { displayName: name, uniqueName, burstSize } = contender;
  const pathOf = (burst: string): string => join(predictions ?? '', suite.folder, uniqueName, `${burst}.png`);
  if (!predictions && (loadSaved || !model)) {
    throw new InputError(`No folder of predictions is given for ${name}: give \`predictions\`, or set save_data_path.`);
  }
  const missing = loadSaved || !model ? bursts.find((burst) => !existsSync(pathOf(burst))) : bursts[0];
  if (missing === undefined) {
    const load = async ({ truth: { shape } }: Example, burst: string): Promise<FloatArray> => {
      const image = await readPlanes(pathOf(burst), shape[0]);
      checkSize(image, shape[2], shape[1], pathOf(burst), 'as its truth is');
      return image;
    };
    return { name, source: 'saved', burstSize, predict: load };
  }
  if (!model) throw new InputError(`${pathOf(missing)} is missing, and ${name} has no model file to make it from.`);
  const run = async ({ frames, noise }: Example, burst: string): Promise<FloatArray> => {
    const { image } = await restore(model, firstFrames(frames, contender), estimateNoise ? {} : { noise });
    if (predictions) await writePlanes(pathOf(burst), image);
    return image;
  };
  return { name, source: 'model', burstSize, predict: run };
}
