/** One call of `fieldcast canvas`: which canvases it is about, and which files they become. */
import { readdir } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { animationExtension } from '../../../../formats/node/animation.ts';
import { checkWritable } from '../../../../formats/node/files.ts';
import { isFolder, naturalSort } from '../../../../formats/node/folder.ts';
import type { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import { Canvas } from '../canvas.ts';
import { NoRecipeError, type Opened, openPainting } from '../data/open.ts';
import { withWholeModel } from '../model/file.ts';
import { type CanvasOptions, generate, generateBatch } from '../model/generate.ts';
import { type Painting, type Recipe, withView } from '../model/recipe.ts';
import { checkSheet, writeContactSheet } from './contact-sheet.ts';
import { isMoving, type Motion, storyboard } from './motion.ts';
import { type Watch, writeFilm, writePicture } from './pictures.ts';

export interface Job extends Omit<CanvasOptions, 'size'>, Motion, Watch {
  /** A file, or a folder that gets the original's layout. */
  output: string;
  /** An axis that is left out keeps the length that it had. */
  size?: (number | undefined)[];
  /** A picture, a model, or a folder of them. */
  from?: string;
  count?: number;
  sheet?: boolean;
  keepDull?: boolean;
  /** In a folder, one more PNG for each. A file takes one. */
  colormaps?: string[];
  /** In a folder, an MP4 beside the frames. */
  video?: boolean;
  warn(message: string): void;
}

export interface Outcome {
  files: string[];
  recipes: Recipe[];
}

interface Subject {
  painting: Opened;
  /** The start of its files' names in a folder. */
  name: string;
}

const SHEET_CELLS = 24;

/** A folder in the original's layout holds each canvas several times, so only one kind of file is taken. */
async function picturesIn(folder: string): Promise<string[]> {
  const names = naturalSort(await readdir(folder)).filter((name) => !name.startsWith('.'));
  const kinds = [/\.tiff?$/i, /\.png$/i, /\.onnx$/i].map((kind) => names.filter((name) => kind.test(name)));
  return (kinds.find((kind) => kind.length > 0) ?? []).map((name) => join(folder, name));
}

function sizeOf({ size }: Job, usual: number[]): number[] | undefined {
  if (!size || size.every((side) => side !== undefined)) return size as number[] | undefined;
  return usual.map((side, axis) => size[axis] ?? side);
}

async function* redrawn(from: string, job: Job, options: CanvasOptions): AsyncGenerator<Subject> {
  const isMany = await isFolder(from);
  let found = 0;
  for (const path of isMany ? await picturesIn(from) : [from]) {
    const opened = await openPainting(path, options).catch((error) => {
      if (!(isMany && error instanceof NoRecipeError)) throw error;
      job.warn(`${path} carries no canvas recipe, and is left out.`);
    });
    if (!opened) continue;
    found++;
    const painting = { ...opened, ...withView(opened, { size: sizeOf(job, opened.recipe.view.size) }) };
    yield { painting, name: `${basename(path, extname(path))}_reproduce` };
  }
  if (found === 0) throw new InputError(`${from} holds no picture or model with a canvas recipe. Check the path.`);
}

async function* subjectsOf(job: Job, options: CanvasOptions): AsyncGenerator<Subject> {
  const { from, sheet, count = sheet ? SHEET_CELLS : undefined, keepDull } = job;
  if (from) return yield* redrawn(from, job, options);
  const sized = { ...options, size: sizeOf(job, job.size?.[2] ? [256, 256, 256] : [512, 512]), keepDull };
  // A seed that is asked for by itself is drawn, dull or not.
  const paintings =
    count === undefined && job.seed !== undefined ? [await generate(sized)] : generateBatch(count ?? 1, sized);
  for await (const painting of paintings) yield { painting, name: `gen_image_${painting.recipe.design.seed}` };
}

/** A PNG (or a volume's faces), a TIFF, and a PNG for each colour map. */
async function writeSet(model: TileWorkers, painting: Painting, stem: string, job: Job): Promise<string[]> {
  const watch = { signal: job.signal };
  const mapped = (job.colormaps ?? []).map((colormap) => withView(painting, { colormap }));
  const files = await writePicture(model, painting, `${stem}.tif`, watch);
  if (painting.recipe.view.size.length === 2)
    files.push(...(await writePicture(model, painting, `${stem}.png`, watch)));
  for (const other of mapped) {
    files.push(...(await writePicture(model, other, `${stem}_${other.recipe.view.colormap}.png`, watch)));
  }
  return files;
}

async function writeToFolder({ painting, name }: Subject, index: number, job: Job): Promise<string[]> {
  const stem = join(job.output, name);
  return withWholeModel(painting, async (model) => {
    if (!isMoving(job) && !job.video) {
      const files = await writeSet(model, painting, `${stem}_${job.from ? 0 : index}`, job);
      job.onProgress?.((index + 1) / Math.max(index + 1, job.count ?? 1));
      return files;
    }
    const files: string[] = [];
    const { views } = storyboard(painting.recipe, job, painting.recipe.view.size.length === 2);
    for (const [frame, view] of views.entries()) {
      files.push(...(await writeSet(model, withView(painting, view), `${stem}_${frame}`, job)));
      job.onProgress?.((frame + 1) / views.length);
    }
    if (!job.video) return files;
    await writeFilm(model, painting.recipe, `${stem}.mp4`, { ...job, onProgress: undefined });
    return [...files, `${stem}.mp4`];
  });
}

async function checkJob(job: Job, toFolder: boolean): Promise<void> {
  const { output, from, sheet, count = 1, colormaps = [] } = job;
  if (from && (count > 1 || job.randomSettings)) {
    throw new InputError(`A count and random settings are for new canvases, not for redrawing ${from}: drop them.`);
  }
  if (sheet) checkSheet(output, count);
  const isMany = !sheet && (count > 1 || (from && (await isFolder(from))));
  if (!toFolder && (isMany || colormaps.length > 1)) {
    throw new InputError(
      `${output} is one file, but there are several pictures to write: give a folder, such as out/.`,
    );
  }
  if (job.frames !== undefined && !isMoving(job) && !job.video && !animationExtension.test(output)) {
    throw new InputError(
      `There are ${job.frames} frames, but nothing moves: give a zoom or a pan to end at, or a walk.`,
    );
  }
  await checkWritable(toFolder ? join(output, 'picture.png') : output);
}

export async function runJob(job: Job): Promise<Outcome> {
  const { output, sheet } = job;
  const toFolder = !sheet && (/[\\/]$/.test(output) || extname(output) === '' || (await isFolder(output)));
  await checkJob(job, toFolder);
  const options = { ...job, size: undefined, colormap: toFolder ? undefined : job.colormaps?.[0] };
  const outcome: Outcome = { files: [], recipes: [] };
  const cells: Painting[] = [];
  for await (const subject of subjectsOf(job, options)) {
    const { painting } = subject;
    job.signal?.throwIfAborted();
    if (painting.warning) job.warn(painting.warning);
    if (painting.flaw) job.warn(`Seed ${painting.recipe.design.seed} is ${painting.flaw} with these settings.`);
    if (sheet) cells.push(painting);
    else if (toFolder) outcome.files.push(...(await writeToFolder(subject, outcome.recipes.length, job)));
    else outcome.files.push(...(await new Canvas(painting).save(output, options)));
    outcome.recipes.push(painting.recipe);
  }
  if (!sheet) return outcome;
  await writeContactSheet(output, cells);
  return { ...outcome, files: [output] };
}
