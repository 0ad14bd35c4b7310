/** Renders straight to a file, in the format that its extension names. Node only. */
import { extname } from 'node:path';
import { bytesOf, type Raster } from '../formats/array.ts';
import { InputError } from '../formats/errors.ts';
import { writeAtomic } from '../formats/node/files.ts';
import { npyHeader } from '../formats/npy.ts';
import { encodePng } from '../formats/png.ts';
import { encodeTiff } from '../formats/tiff.ts';
import { type BeamFigures, BeamProfiles } from './beam-figures.ts';
import type { Field } from './field.ts';
import { checkSize } from './grid.ts';
import { extent } from './metrics.ts';
import { checkFitsInMemory, type RenderOptions, renderTiles } from './render.ts';
import { rangeWarnings, type Settings, settingsOfRow, settingsRow } from './settings.ts';
import { shade } from './shade.ts';

export interface RenderFileOptions extends Omit<RenderOptions, 'params' | 'region'> {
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
 * `.npy` and `.tif` hold float32 values in the data's units; `.npy` streams, so it may be of any size. `.png` is an
 * 8-bit picture of the model's value range.
 */
export async function renderToFile(field: Field, path: string, options: RenderFileOptions = {}): Promise<RenderedFile> {
  const { card } = field;
  const { channels, grid } = card;
  const { params = {}, size = grid, std, signal } = options;
  const format = extname(path).toLowerCase();
  if (!['.npy', '.png', '.tif', '.tiff'].includes(format)) {
    throw new InputError(`Cannot tell a format from the name ${path}: end it in .npy, .tif or .png.`);
  }
  if (std && !field.hasStd) throw new InputError('This model has no uncertainty: train it with --ensemble 5.');
  const rows = [params].flat().map((settings) => settingsRow(card, settings));
  const length = rows.length * checkSize(size, grid.length) * channels;
  const shape = [
    ...(Array.isArray(params) ? [rows.length] : []),
    ...size.toReversed(),
    ...(channels > 1 ? [channels] : []),
  ];
  const results: RenderedFile['results'] = rows.map((row) => ({ params: settingsOfRow(card, row) }));

  async function* values(): AsyncGenerator<Float32Array> {
    for (const result of results) {
      const profiles = size.length === 2 ? new BeamProfiles(size, channels) : undefined;
      for await (const tile of renderTiles(field, { params: result.params, size, signal })) {
        profiles?.add(tile.value);
        yield (std && tile.std) || tile.value;
      }
      if (profiles) result.figures = profiles.figures(grid);
    }
  }
  async function* npy(): AsyncGenerator<Uint8Array> {
    yield npyHeader(shape);
    for await (const part of values()) yield bytesOf(part);
  }
  async function picture(): Promise<Uint8Array> {
    const [width, height = 1] = size;
    const pageLength = width * height * channels;
    if (format === '.png' && (length > pageLength || ![1, 3].includes(channels))) {
      throw new InputError(`${path} can hold one grey or RGB picture, not (${shape.join(', ')}): use .npy or .tif.`);
    }
    checkFitsInMemory(size, length);
    const shown: [number, number] = card.eightBit ? [0, 255] : card.range;
    const data = await collect(values(), length);
    const page = (i: number): Raster => ({
      data: data.subarray(i * pageLength, (i + 1) * pageLength),
      width,
      height,
      channels,
    });
    if (format === '.png') return encodePng(shade(page(0), std ? [0, extent(data)[1]] : shown, options.colormap));
    return encodeTiff(Array.from({ length: length / pageLength }, (_, i) => page(i)));
  }

  await writeAtomic(path, format === '.npy' ? npy() : await picture());
  return { shape, results, warnings: rangeWarnings(card, rows) };
}
