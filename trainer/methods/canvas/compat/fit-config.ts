/** The fits that one of the original's YAML files describes, each with its folder of pictures. */

import { basename, dirname, extname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import type { Image } from '../../../../formats/image.ts';
import { listImages } from '../../../../formats/node/folder.ts';
import { noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { checkOptions, defined } from '../../../../formats/options.ts';
import type { LossWeights } from '../fit/losses.ts';
import { completeDesign } from '../model/design.ts';
import { type FitOptions, fitSchema } from '../options.ts';
import type { Canvas } from '../output/canvas.ts';
import { designIn, filled, readSettings, sizeOf } from './settings.ts';

async function saveEpoch(canvas: Canvas, stem: string, testSize: number[] | undefined): Promise<void> {
  const { size } = canvas.recipe.view;
  for (const format of size.length === 2 ? ['png', 'tif'] : ['tif']) {
    await canvas.save(`${stem}.${format}`);
    if (testSize?.length === size.length)
      await canvas.save(`${stem}_test.${format}`, { size: testSize, stretch: true });
  }
}

/** Each image with its options. `source` and `overrides` win over the file. */
export async function readFitConfig(
  file: string,
  source: string | Image | undefined,
  overrides: FitOptions,
): Promise<[string | Image, FitOptions][]> {
  const given = defined(overrides);
  const values = await readSettings(file, given.reporter);
  const { num_epochs: epochs = 100, num_iters_per_epoch: stepsPerEpoch = 100 } = values;
  const weights = defined({
    l1: values.l1_loss_weight,
    l2: values.l2_loss_weight,
    ssim: values.ssim_loss_weight,
    output: values.embedding_loss_weight,
    perceptual: values.perceptual_loss_weight,
    discriminator: values.discriminator_loss_weight,
  }) as LossWeights;
  const options: FitOptions = {
    width: 32,
    latentSize: 8,
    scale: 1,
    ...designIn(values, completeDesign({ network: values.graph_topology ?? 'conv', ...given }).network),
    loss: Object.keys(weights).length > 0 ? weights : { l1: 1 },
    learningRate: values.lr ?? 5e-3,
    weightDecay: values.weight_decay ?? 1e-5,
    restarts: true,
    steps: given.time ? undefined : epochs * stepsPerEpoch,
    ...given,
  };
  const testSize = filled(sizeOf(values.x_dim, values.y_dim, values.z_dim));
  checkOptions(fitSchema, options);
  const { input_file, input_dir: folder } = values;
  const single = source ?? input_file;
  const images = single ? [single] : folder ? (await listImages(folder)).map((name) => join(folder, name)) : [];
  if (images.length === 0) throw new InputError(`${file} names no image to fit: set input_file, or give one.`);
  if (given.output && images.length > 1) {
    throw new InputError(`${given.output} is one model, but ${folder} holds ${images.length} images: use output_dir.`);
  }
  const root = given.output ? dirname(given.output) : values.output_dir;
  if (!root) throw new InputError(`${file} has no output_dir: set it, or give \`output\` a .onnx file.`);
  return images.map((image) => {
    const name = typeof image === 'string' ? basename(image) : 'canvas';
    const home = images.length > 1 ? join(root, name.replaceAll('.', '_')) : root;
    const output = join(home, `${basename(name, extname(name))}.onnx`);
    noteOutputsIn(home, /^fit_\d+(_test)?(_\w+_view)?\.(png|tif)$/);
    const take = (canvas: Canvas, epoch: number): Promise<void> =>
      saveEpoch(canvas, join(home, `fit_${epoch}`), testSize);
    return [image, { output, snapshots: { count: epochs, take }, ...options }];
  });
}
