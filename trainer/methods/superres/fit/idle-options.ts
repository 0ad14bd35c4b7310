/** Options that are valid, but that the frames or the other options leave without effect. */

import { describeIdle } from '../../../../formats/options.ts';
import { fileKindOf } from '../output/destination.ts';
import type { FitPlan } from './solve.ts';

export function describeIdleOptions({ options, settings, areas }: FitPlan): string[] {
  const { dataset, output } = options;
  const { model, separateDecoder, directAlignment, blur } = settings;
  const kind = output && fileKindOf(output);
  return describeIdle(options, [
    [dataset !== 'satburst_synth', ['lrShift', 'aug'], 'no folder of satburst_synth is chosen'],
    [dataset !== undefined, ['axes'], 'a data set has its own layout'],
    [true, ['maxScenes'], '`multiSample` is off'],
    [areas.length > 1, ['snapshots'], 'the scene is fitted in several tiles'],
    [model === 'grid' && !separateDecoder && directAlignment, ['seed'], 'the grid draws no random numbers'],
    [blur === 'point', ['scaleFactor'], 'a pixel is one sample if the blur is point'],
    [kind === 'tif' || kind === 'onnx', ['bands'], `${output} holds every band`],
  ]);
}
