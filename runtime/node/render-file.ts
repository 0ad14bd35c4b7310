/** Renders straight to a file, in the format that its extension names. Node only. */
import { extname } from 'node:path';
import { bytesOf, product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { writeAtomic } from '../../formats/node/files.ts';
import { npyHeader } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { tiffWrapping } from '../../formats/tiff/encoder.ts';
import { nrrdWrapping, vtiWrapping, type Wrapping } from '../../formats/volume-writers.ts';
import { shade } from '../../numerics/image/colour.ts';
import { extent } from '../../numerics/metrics.ts';
import { embeddedRecipe } from '../model/embedded-recipe.ts';
import type { Field } from '../model/field.ts';
import { keys } from '../model/file.ts';
import { rangeWarnings, type Settings, settingsOfRow, settingsRow } from '../model/settings.ts';
import { type BeamFigures, BeamProfiles } from '../render/beam-figures.ts';
import { checkFitsInMemory, type RenderOptions, renderTiles } from '../render/render.ts';
import { planSubgrid, type Subgrid, type SubgridOptions } from '../render/subgrid.ts';

export interface RenderFileOptions extends Omit<RenderOptions, 'params' | 'region' | 'size'>, SubgridOptions {
  /** A list gives a stack, even if it has one entry. */
  params?: Settings | Settings[];
  /** Write the model's uncertainty in place of its prediction. */
  std?: boolean;
  /** For a PNG of one channel, which is otherwise grey. */
  colormap?: string;
}

export interface RenderedFile {
  /** As NumPy gives it: ([n,] [d,] h, w [, c]). */
  shape: number[];
  results: { params: Settings; figures?: BeamFigures }[];
  warnings: string[];
}

/** The formats that hold float32 values in order, and what goes around those. */
const streamed: Record<string, (subgrid: Subgrid, shape: number[], embedded?: string) => Wrapping> = {
  '.npy': (_, shape) => ({ head: npyHeader(shape) }),
  '.tif': ({ kept: [width, height = 1], channels }, shape, embedded) =>
    tiffWrapping({ width, height, channels, type: 'float32' }, product(shape) / (width * height * channels), embedded),
  '.raw': () => ({}),
  '.nrrd': nrrdWrapping,
  '.vti': vtiWrapping,
};

async function collect(parts: AsyncIterable<Float32Array>, length: number): Promise<Float32Array> {
  const all = new Float32Array(length);
  let offset = 0;
  for await (const part of parts) {
    all.set(part, offset);
    offset += part.length;
  }
  return all;
}

/**
 * `.npy`, `.tif`, `.raw`, `.nrrd` and `.vti` hold float32 values in the data's units, and are streamed, so they may be
 * larger than memory. `.png` is an 8-bit picture of the model's value range.
 */
export async function renderToFile(field: Field, path: string, options: RenderFileOptions = {}): Promise<RenderedFile> {
  const { card } = field;
  const { channels, grid } = card;
  const { params = {}, std, signal } = options;
  const format = extname(path).toLowerCase().replace('.tiff', '.tif');
  if (format !== '.png' && !(format in streamed)) {
    throw new InputError(
      `Cannot tell a format from the name ${path}: end it in .npy, .tif, .raw, .nrrd, .vti or .png.`,
    );
  }
  if (std && !field.hasStd) throw new InputError('This model has no uncertainty: train it with --ensemble 5.');
  const rows = [params].flat().map((settings) => settingsRow(card, settings));
  if (rows.length > 1 && ['.nrrd', '.vti'].includes(format)) {
    throw new InputError(`${path} can hold one grid, not ${rows.length}: use .npy or .tif.`);
  }
  const subgrid = planSubgrid(card, options);
  const { kept: size, region } = subgrid;
  const length = rows.length * product(size) * channels;
  const shape = [
    ...(Array.isArray(params) ? [rows.length] : []),
    ...size.toReversed(),
    ...(channels > 1 ? [channels] : []),
  ];
  const results: RenderedFile['results'] = rows.map((row) => ({ params: settingsOfRow(card, row) }));
  const rendered = {
    size: subgrid.size,
    region,
    params: rows[0],
    colormap: channels === 1 ? options.colormap : undefined,
  };
  const isOneCanvas = card.kind === 'canvas' && rows.length === 1;
  const embedded = isOneCanvas
    ? JSON.stringify({ ...embeddedRecipe(card.recipe, field.weights()), rendered })
    : undefined;

  async function* values(): AsyncGenerator<Float32Array> {
    for (const result of results) {
      const profiles = grid.length === 2 && !region ? new BeamProfiles(size, channels) : undefined;
      for await (const tile of renderTiles(field, { params: result.params, size: subgrid.size, region, signal })) {
        profiles?.add(tile.value);
        yield (std && tile.std) || tile.value;
      }
      if (profiles) result.figures = profiles.figures(grid);
    }
  }
  async function* stream({ head, tail }: Wrapping): AsyncGenerator<Uint8Array> {
    if (head) yield head;
    for await (const part of values()) yield bytesOf(part);
    if (tail) yield tail;
  }
  async function picture(): Promise<Uint8Array> {
    const [width, height = 1] = size;
    if (length > width * height * channels || ![1, 3].includes(channels)) {
      throw new InputError(`${path} can hold one grey or RGB picture, not (${shape.join(', ')}): use .npy or .tif.`);
    }
    checkFitsInMemory(size, length);
    const shown: [number, number] = card.eightBit ? [0, 255] : card.range;
    const data = await collect(values(), length);
    const page = { data, size, channels };
    return encodePng(
      shade(page, std ? [0, extent(data)[1]] : shown, options.colormap),
      embedded ? { [keys.card]: embedded } : {},
    );
  }

  await writeAtomic(path, format === '.png' ? await picture() : stream(streamed[format](subgrid, shape, embedded)));
  return { shape, results, warnings: rangeWarnings(card, rows) };
}
