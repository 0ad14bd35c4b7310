/** A fit that one of the original's YAML files describes, with its folder of pictures. */
import { basename, dirname, extname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { listImages } from '../../../../formats/node/folder.ts';
import type { Canvas } from '../canvas.ts';
import { checkLoss } from '../fit/losses.ts';
import { type FitOptions, type FittedCanvas, trainCanvas } from '../fit/train.ts';
import { readFitConfig } from './config.ts';

async function saveEpoch(canvas: Canvas, stem: string, testSize: number[] | undefined): Promise<void> {
  const { size } = canvas.recipe.view;
  for (const format of size.length === 2 ? ['png', 'tif'] : ['tif']) {
    await canvas.save(`${stem}.${format}`);
    if (testSize?.length === size.length)
      await canvas.save(`${stem}_test.${format}`, { size: testSize, stretch: true });
  }
}

/** One result for each image. `image` and `flags` win over the file. */
export async function trainFromConfig(
  file: string,
  image: string | undefined,
  flags: FitOptions,
): Promise<FittedCanvas[]> {
  const { options, folder, outputFolder, epochs, testSize, warnings, ...config } = await readFitConfig(file, flags);
  checkLoss(options.loss ?? {});
  for (const warning of warnings) flags.reporter?.message?.(`Warning: ${warning}`);
  const single = image ?? config.file;
  const images = single ? [single] : folder ? (await listImages(folder)).map((name) => join(folder, name)) : [];
  if (images.length === 0) throw new InputError(`${file} names no image to fit: set input_file, or give one.`);
  if (flags.output && images.length > 1) {
    throw new InputError(`${flags.output} is one model, but ${folder} holds ${images.length} images: use output_dir.`);
  }
  const root = flags.output ? dirname(flags.output) : outputFolder;
  if (!root) throw new InputError(`${file} has no output_dir: set it, or give -o M.onnx.`);
  const results: FittedCanvas[] = [];
  for (const path of images) {
    const home = images.length > 1 ? join(root, basename(path).replaceAll('.', '_')) : root;
    const output = flags.output ?? join(home, `${basename(path, extname(path))}.onnx`);
    const take = (canvas: Canvas, epoch: number): Promise<void> =>
      saveEpoch(canvas, join(home, `fit_${epoch}`), testSize);
    results.push(await trainCanvas(path, { ...options, output, snapshots: { count: epochs, take } }));
  }
  return results;
}
