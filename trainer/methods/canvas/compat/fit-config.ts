/** The fits that one of the original's YAML files describes, each with its folder of pictures. */

import { basename, dirname, extname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { listImages } from '../../../../formats/node/folder.ts';
import { noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import { resumedIdentity } from '../../../core/checkpoint.ts';
import { checkpointBeside } from '../../../core/outputs.ts';
import type { LossWeights } from '../fit/losses.ts';
import { completeDesign } from '../model/design.ts';
import { type FitOptions, fitSchema } from '../options.ts';
import type { Canvas } from '../output/canvas.ts';
import { designIn, sizeIn, type Values, withSettings } from './settings.ts';

type Fit = [image: string | Image, options: FitOptions];

/** The defaults of the original's script for fitting. */
const USUAL = { width: 64, fourier: 5, learningRate: 1e-3, weightDecay: 5e-5 };
const USUAL_EPOCHS = 25;
const USUAL_STEPS_PER_EPOCH = 100;

async function saveEpoch(canvas: Canvas, stem: string, testSize: number[] | undefined): Promise<void> {
  const { size } = canvas.recipe.view;
  for (const format of size.length === 2 ? ['png', 'tif'] : ['tif']) {
    await canvas.save(`${stem}.${format}`);
    if (testSize?.length === size.length)
      await canvas.save(`${stem}_test.${format}`, { size: testSize, stretch: true });
  }
}

/** @param resumed the identity of a stopped fit, which keeps its settings where the file leaves them out */
function optionsIn(values: Values, given: FitOptions, resumed?: Record<string, unknown>): FitOptions {
  const { width, fourier, learningRate, weightDecay } = { ...USUAL, ...resumed };
  const { num_epochs: epochs = USUAL_EPOCHS, num_iters_per_epoch: stepsPerEpoch = USUAL_STEPS_PER_EPOCH } = values;
  const keepsBudget = resumed && !(values.num_epochs && values.num_iters_per_epoch);
  const weights = defined({
    l1: values.l1_loss_weight,
    l2: values.l2_loss_weight,
    ssim: values.ssim_loss_weight,
    output: values.embedding_loss_weight,
    perceptual: values.perceptual_loss_weight,
    discriminator: values.discriminator_loss_weight,
  }) as LossWeights;
  const options: FitOptions = {
    width,
    latentSize: 8,
    scale: 1,
    ...designIn(values, completeDesign({ network: values.graph_topology ?? 'conv', ...given }).network),
    fourier: values.fourier_encoding === false ? 0 : (values.num_freqs_encoding ?? fourier),
    loss: Object.keys(weights).length > 0 ? weights : { l1: 1 },
    learningRate: values.lr ?? learningRate,
    weightDecay: values.weight_decay ?? weightDecay,
    restarts: true,
    steps: given.time || keepsBudget ? undefined : epochs * stepsPerEpoch,
    ...given,
  };
  checkOptions(fitSchema, options);
  return options;
}

async function fitsIn(values: Values, file: string, source: Fit[0] | undefined, given: FitOptions): Promise<Fit[]> {
  const testSize = sizeIn(values);
  const { input_file, input_dir: folder } = values;
  const single = source ?? input_file;
  const images = single ? [single] : folder ? (await listImages(folder)).map((name) => join(folder, name)) : [];
  if (images.length === 0) throw new InputError(`${file} names no image to fit: set input_file, or give one.`);
  if (given.output && images.length > 1) {
    throw new InputError(`${given.output} is one model, but ${folder} holds ${images.length} images: use output_dir.`);
  }
  const root = given.output ? dirname(given.output) : values.output_dir;
  if (!root) throw new InputError(`${file} has no output_dir: set it, or give \`output\` a .onnx file.`);
  const fitOf = async (image: Fit[0]): Promise<Fit> => {
    const name = typeof image === 'string' ? basename(image) : 'canvas';
    const home = images.length > 1 ? join(root, name.replaceAll('.', '_')) : root;
    const output = join(home, `${basename(name, extname(name))}.onnx`);
    noteOutputsIn(home, /^fit_\d+(_test)?(_\w+_view)?\.(png|tif)$/);
    const take = (canvas: Canvas, epoch: number): Promise<void> =>
      saveEpoch(canvas, join(home, `fit_${epoch}`), testSize);
    const { resume, checkpoint = checkpointBeside(given.output ?? output) } = given;
    const options = optionsIn(values, given, await resumedIdentity({ resume, checkpoint }));
    return [image, { output, snapshots: { count: values.num_epochs ?? USUAL_EPOCHS, take }, ...options }];
  };
  return Promise.all(images.map(fitOf));
}

/** Each image with its options. `source` and `overrides` win over the file. */
export function readFitConfig(file: string, source: Fit[0] | undefined, overrides: FitOptions): Promise<Fit[]> {
  return withSettings(file, overrides.reporter, (values) => fitsIn(values, file, source, defined(overrides)));
}
