/** Drawing to files: which canvases the options are about, and which files they become. */

import { readdir } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { animationExtension } from '../../../../formats/node/animation.ts';
import { checkWritable, readEarlierOutput } from '../../../../formats/node/files.ts';
import { isFolder, naturalSort } from '../../../../formats/node/folder.ts';
import { asEarlierOutput, guarded, protectSources } from '../../../../formats/node/overwrite.ts';
import { checkOptions, defined, describeIdle } from '../../../../formats/options.ts';
import { readCard } from '../../../../runtime/model/file.ts';
import type { TileWorkers } from '../../../../runtime/node/tile-workers.ts';
import { track } from '../../../../runtime/progress.ts';
import { readDrawConfig } from '../compat/draw-config.ts';
import { NoRecipeError, type Opened, openPainting } from '../data/open.ts';
import { describeIdleSettings } from '../model/design.ts';
import { withWholeModel } from '../model/file.ts';
import { type CanvasOptions, generate, generateBatch } from '../model/generate.ts';
import { type Painting, type Recipe, withView } from '../model/recipe.ts';
import { type PerAxis, usualSize } from '../model/view.ts';
import { type DrawOptions, drawSchema } from '../options.ts';
import { Canvas } from './canvas.ts';
import { checkSheet, writeContactSheet } from './contact-sheet.ts';
import { isMoving, storyboard } from './motion.ts';
import { writeFilm, writePicture } from './pictures.ts';

type CheckedOptions = DrawOptions & { output: string; colormap: string[] };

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

function completeSize({ size }: CheckedOptions, usual: number[]): PerAxis | undefined {
  if (!Array.isArray(size) || !size.includes(undefined)) return size as PerAxis | undefined;
  return usual.map((side, axis) => size[axis] ?? side);
}

async function* redrawn(from: string, options: CheckedOptions, settings: CanvasOptions): AsyncGenerator<Subject> {
  const isMany = await isFolder(from);
  let found = 0;
  for (const path of isMany ? await picturesIn(from) : [from]) {
    const opened = await asEarlierOutput(() => openPainting(path, settings)).catch((error) => {
      if (!(isMany && error instanceof NoRecipeError)) throw error;
      options.reporter?.message?.(`Warning: ${path} carries no canvas recipe, and is left out.`);
    });
    if (!opened) continue;
    if (/\.onnx$/i.test(path)) protectSources(readCard(await readEarlierOutput(path), path));
    found++;
    const painting = { ...opened, ...withView(opened, { size: completeSize(options, opened.recipe.view.size) }) };
    yield { painting, name: `${basename(path, extname(path))}_reproduce` };
  }
  if (found === 0) throw new InputError(`${from} holds no picture or model with a canvas recipe. Check the path.`);
}

async function* subjectsOf(options: CheckedOptions, settings: CanvasOptions): AsyncGenerator<Subject> {
  const { from, sheet, count = sheet ? SHEET_CELLS : undefined, keepDull } = options;
  if (from) return yield* redrawn(from, options, settings);
  const size = completeSize(options, usualSize([options.size].flat()[2] ? 3 : 2));
  const sized = { ...settings, size, keepDull };
  // A seed that is asked for by itself is drawn, dull or not.
  const paintings =
    count === undefined && options.seed !== undefined ? [await generate(sized)] : generateBatch(count ?? 1, sized);
  for await (const painting of paintings) yield { painting, name: `gen_image_${painting.recipe.design.seed}` };
}

/** A TIFF, a PNG (or a volume's faces), and a PNG for each colour map. */
async function writeSet(model: TileWorkers, painting: Painting, stem: string, draw: CheckedOptions): Promise<string[]> {
  const write = (ending: string, colormap?: string): Promise<string[]> =>
    writePicture(model, withView(painting, { colormap }), stem + ending, { signal: draw.signal });
  const files = await write('.tif');
  if (painting.recipe.view.size.length === 2) files.push(...(await write('.png')));
  for (const colormap of draw.colormap) files.push(...(await write(`_${colormap}.png`, colormap)));
  return files;
}

async function writeToFolder({ painting, name }: Subject, index: number, options: CheckedOptions): Promise<string[]> {
  const stem = join(options.output, name);
  return withWholeModel(painting, async (model) => {
    if (!isMoving(options) && !options.video)
      return writeSet(model, painting, `${stem}_${options.from ? 0 : index}`, options);
    const files: string[] = [];
    const advance = track('drawing', options);
    const { views } = storyboard(painting.recipe, options, painting.recipe.view.size.length === 2);
    for (const [frame, view] of views.entries()) {
      files.push(...(await writeSet(model, withView(painting, view), `${stem}_${frame}`, options)));
      advance((frame + 1) / views.length);
    }
    if (!options.video) return files;
    await writeFilm(model, painting.recipe, `${stem}.mp4`, { ...options, reporter: undefined });
    return [...files, `${stem}.mp4`];
  });
}

async function checkOutput(
  { output, from, sheet, count = 1, colormap }: CheckedOptions,
  toFolder: boolean,
): Promise<void> {
  if (sheet) checkSheet(output, count);
  const isMany = !sheet && (count > 1 || (from && (await isFolder(from))));
  if (!toFolder && (isMany || colormap.length > 1)) {
    throw new InputError(
      `${output} is one file, but there are several pictures to write: give a folder, such as out/.`,
    );
  }
  await checkWritable(toFolder ? join(output, 'picture.png') : output);
}

/** Draws new canvases, or redraws those of `from`, to a file, a contact sheet or a folder. */
export const drawCanvases = guarded(
  async (given: DrawOptions): Promise<{ output: string; files: string[]; recipes: Recipe[] }> => {
    const { config, schedule, reporter } = given;
    const named = defined({
      zoomSchedule: schedule,
      panSchedule: schedule,
      latentSchedule: schedule,
      ...defined(given),
    });
    const options = checkOptions(drawSchema, config ? await readDrawConfig(config, named) : named) as CheckedOptions;
    const { output, sheet, count } = options;
    const toFolder = !sheet && (/[\\/]$/.test(output) || extname(output) === '' || (await isFolder(output)));
    await checkOutput(options, toFolder);
    const isFilm = options.video || animationExtension.test(output);
    const idle = describeIdle(given, [
      [!isFilm, ['fps'], `${output} is no animation`],
      [!isFilm && !isMoving(options), ['schedule', 'zoomSchedule', 'panSchedule', 'latentSchedule'], 'nothing moves'],
    ]);
    for (const line of idle) reporter?.message?.(line);
    const settings = { ...options, size: undefined, colormap: toFolder ? undefined : options.colormap[0] };
    const files = sheet ? [output] : [];
    const recipes: Recipe[] = [];
    const cells: Painting[] = [];
    const advance = track('drawing', options);
    for await (const subject of subjectsOf(options, settings)) {
      const { painting } = subject;
      const { recipe, warning, flaw } = painting;
      options.signal?.throwIfAborted();
      if (recipes.length === 0)
        for (const line of describeIdleSettings(options, recipe.design)) reporter?.message?.(line);
      if (warning) reporter?.message?.(`Warning: ${warning}`);
      if (flaw) reporter?.message?.(`Warning: Seed ${recipe.design.seed} is ${flaw} with these settings.`);
      if (sheet) cells.push(painting);
      else if (toFolder) files.push(...(await writeToFolder(subject, recipes.length, options)));
      else files.push(...(await new Canvas(painting).save(output, settings)));
      recipes.push(recipe);
      if (count) advance(recipes.length / count);
    }
    if (sheet) await writeContactSheet(output, cells);
    return { output, files, recipes };
  },
);
