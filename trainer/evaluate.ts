/** Measures a model of any kind on data. A method's code is loaded only for a model of its own. */

import { InputError } from '../formats/errors.ts';
import { type AxesOption, type ImageOptions, readingFor } from '../formats/frames.ts';
import { checkWritable, readBytes, writeAtomic } from '../formats/node/files.ts';
import { guarded, protectSources } from '../formats/node/overwrite.ts';
import { openImageStack } from '../formats/node/stack.ts';
import { meanSquaredError, psnr } from '../numerics/metrics.ts';
import type { Quality } from '../runtime/model/card.ts';
import type { Field } from '../runtime/model/field.ts';
import { readCard } from '../runtime/model/file.ts';
import { formatPsnr, peakOfRange } from '../runtime/model/quality.ts';
import type { BackendOptions } from '../runtime/node/backend.ts';
import { openModel } from '../runtime/node/index.ts';
import { wasmNotice } from '../runtime/node/native.ts';
import type { Watch } from '../runtime/progress.ts';
import { isSameView, render } from '../runtime/render/render.ts';
import { axesOf } from '../runtime/report/axes.ts';
import { Figure } from '../runtime/report/figure.ts';
import type { BurstEvaluationOptions } from './methods/burst/options.ts';
import type { BurstEvaluation } from './methods/burst/output/evaluation/tables.ts';
import type { ImagesInput, SettingsInput } from './methods/surrogate/data/source.ts';
import type { Evaluation } from './methods/surrogate/output/evaluate.ts';

/** Burst models report progress and stop between bursts. The others heed the `signal` before and after measuring. */
export interface EvaluateOptions extends BackendOptions, Watch, AxesOption, BurstEvaluationOptions {
  /** A .png of data, model and error. Without it, nothing is written. */
  output?: string;
}

type Data = string | string[] | { images: ImagesInput; params: SettingsInput };
type SourceQuality = Quality & { psnr: number; ssim?: number };
/** `perImage` marks the result on images with settings, and `tables` that of burst models. */
export type Evaluated = SourceQuality | Omit<Evaluation, 'draw'> | Omit<BurstEvaluation, 'draw'>;
type Drawable<T> = Promise<T & { draw(): Promise<Uint8Array> }>;

/** The kinds of model that are made from one file, and read it in a way of their own. */
const bySource = new Map<
  string,
  () => Promise<(model: Field, path: string, reading: ImageOptions) => Drawable<SourceQuality>>
>([
  ['volume', async () => (await import('./methods/volume/output/evaluate.ts')).evaluateVolume],
  ['mrnet', async () => (await import('./methods/mrnet/output/evaluate.ts')).evaluateMrNet],
  ['canvas', async () => (await import('./methods/canvas/output/evaluate.ts')).evaluateCanvas],
]);

const burstOnly: (keyof BurstEvaluationOptions)[] = [
  'compare',
  'burstSize',
  'mode',
  'noiseLevel',
  'estimateNoise',
  'predictions',
  'loadSaved',
  'lpips',
  'limit',
  'seed',
];

async function isBurstModel(model: string | Uint8Array, name: string): Promise<boolean> {
  return readCard(typeof model === 'string' ? await readBytes(model) : model, name).kind === 'burst';
}

function listPaths(data: Data, kind: string): string[] {
  const paths = [data].flat();
  if (paths.every((path) => typeof path === 'string')) return paths;
  const other = kind === 'burst' || bySource.has(kind) ? '' : ', or { images, params }';
  throw new InputError(`The data is of no form that a ${kind} model is measured on: give paths${other}.`);
}

/** The model at the image's own size. Values that the image lacks (NaN) are left out. */
async function evaluateOnImage(model: Field, path: string, reading: ImageOptions): Drawable<SourceQuality> {
  const { grid, channels, range, params } = model.card;
  const stack = await openImageStack(path, { ...reading, channels });
  try {
    const size = [stack.width, stack.height];
    if (stack.count !== 1 || stack.channels !== channels || !isSameView(size, grid)) {
      throw new InputError(
        `${path} holds ${stack.count} image(s) of ${size.join(' x ')} with ${stack.channels} channel(s), but the ` +
          `model is ${grid.join(' x ')} with ${channels}: give one image of the same view.`,
      );
    }
    const truth = { data: await stack.read(0), size, channels };
    const prediction = await render(model, { size });
    const [ours, theirs] = [prediction, truth].map(({ data }) => data.filter((_, i) => Number.isFinite(truth.data[i])));
    if (theirs.length === 0) throw new InputError(`${path} holds only NaN or infinity: give another image.`);
    const error = meanSquaredError(ours, theirs);
    const decibels = psnr(error, range[1] - range[0]);
    const comparison = { caption: formatPsnr(decibels, peakOfRange(range)), truth, prediction };
    return {
      psnr: decibels,
      rmse: Math.sqrt(error),
      measuredOn: `${theirs.length} values of ${path}${params.length > 0 ? ', at the default settings' : ''}`,
      draw: () =>
        new Figure(path).addComparisons([comparison], ['Image', 'Model', 'Error'], axesOf(model.card)).toPng(),
    };
  } finally {
    await stack.close();
  }
}

async function evaluateField(model: Field, data: Data, options: EvaluateOptions): Drawable<Evaluated> {
  const { kind } = model.card;
  protectSources(model.card);
  const own = bySource.get(kind);
  const withSettings = async (images: ImagesInput, params: SettingsInput): Drawable<Evaluated> =>
    (await import('./methods/surrogate/output/evaluate.ts')).evaluateSurrogate(model, images, params, options);
  if (!own && typeof data === 'object' && 'images' in data && data.params)
    return withSettings(data.images, data.params);
  const paths = listPaths(data, kind);
  if (!own && paths.length === 2) return withSettings(paths[0], paths[1]);
  if (kind === 'surrogate')
    throw new InputError(`Give the images and then their settings, not ${paths.length} file(s).`);
  if (paths.length !== 1) throw new InputError(`Give the one file to compare with, not ${paths.length} files.`);
  return (own ? await own() : evaluateOnImage)(model, paths[0], readingFor(options));
}

/**
 * Measures any kind of model on data, as `fieldcast evaluate` does.
 *
 * @param model a path, bytes or an open model, which stays open; or the path of an experiment of burst models
 * @param data a surrogate's images and settings; a burst model's test sets or photographs; any other's source
 *
 * @example
 * await evaluate('beam.onnx', ['images.npy', 'settings.csv'], { output: 'worst.png' });
 */
export const evaluate = guarded(
  async (model: string | Uint8Array | Field, data: Data = [], options: EvaluateOptions = {}): Promise<Evaluated> => {
    const { output, reporter, signal, device, threads } = options;
    if (output && !/\.png$/i.test(output)) throw new InputError(`\`output\` is ${output}: it must end in .png.`);
    if (output) await checkWritable(output);
    signal?.throwIfAborted();
    const finish = async (measuring: Drawable<Evaluated>): Promise<Evaluated> => {
      const { draw, ...result } = await measuring;
      signal?.throwIfAborted();
      if (output) await writeAtomic(output, await draw());
      return result;
    };
    const name = typeof model === 'string' ? model : 'the model';
    const isFile = typeof model === 'string' || model instanceof Uint8Array;
    const isExperiment = /\.(ya?ml|json)$/i.test(name);
    if (isFile && (isExperiment || (await isBurstModel(model, name)))) {
      const { evaluateBurst } = await import('./methods/burst/output/evaluate.ts');
      return finish(evaluateBurst(isExperiment ? { experiment: name } : { model }, listPaths(data, 'burst'), options));
    }
    const stray = burstOnly.find((key) => options[key] !== undefined);
    if (stray) throw new InputError(`\`${stray}\` is for burst models, and ${name} is not one: leave it out.`);
    if (!isFile) return finish(evaluateField(model, data, options));
    const field = await openModel(model, { device, threads, reporter });
    reporter?.message?.(field.device === 'wasm' ? wasmNotice() : `Running on onnxruntime, ${field.device}.`);
    return finish(evaluateField(field, data, options)).finally(() => field.close());
  },
);
