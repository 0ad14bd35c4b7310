/** Renders straight to a file, in the format that its extension names. Node only. */

import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { writeAtomic } from '../../formats/node/files.ts';
import { guarded } from '../../formats/node/overwrite.ts';
import { formatOf, shapeOf, writeValues } from '../../formats/node/write.ts';
import { describeIdle } from '../../formats/options.ts';
import { encodePng } from '../../formats/png.ts';
import { shade } from '../../numerics/image/colour.ts';
import { extent } from '../../numerics/metrics.ts';
import { Beam, hasBeam, type PhysicalFigures, physicalFigures } from '../beam/beam.ts';
import type { BeamFigures } from '../beam/figures.ts';
import { embeddedRecipe } from '../model/embedded-recipe.ts';
import type { Field } from '../model/field.ts';
import { keys } from '../model/file.ts';
import { settingsWarnings } from '../model/scan.ts';
import { type Settings, settingsOfRow, settingsRow } from '../model/settings.ts';
import { type Reporter, track } from '../progress.ts';
import { detailFor } from '../render/detail.ts';
import { checkFitsInMemory, type RenderOptions, renderTiles } from '../render/render.ts';
import { planSubgrid, type SubgridOptions } from '../render/subgrid.ts';
import { type Line, plotLine, soundOfLine } from './line-files.ts';
import { checkRenderingPath } from './sources.ts';

/** The options of `renderToFile`. */
export interface RenderFileOptions extends Omit<RenderOptions, 'params' | 'region' | 'size'>, SubgridOptions {
  /** A list gives a stack, even if it has one entry. */
  params?: Settings | Settings[];
  /** For an MR-Net: set `lod` to leave out the detail that the size cannot show. */
  antialias?: boolean;
  /** Write the model's uncertainty in place of its prediction. */
  std?: boolean;
  /** For a PNG of one channel, which is otherwise grey. */
  colormap?: string;
}

/** What `renderToFile` wrote. */
export interface RenderedFile {
  /** As NumPy gives it: ([n,] [d,] h, w [, c]). */
  shape: number[];
  results: { params: Settings; figures?: BeamFigures; physical?: PhysicalFigures }[];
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
 * `.npy`, `.tif`, `.raw`, `.nrrd` and `.vti` hold float32 values in the data's units, and are streamed, so they may be
 * larger than memory. `.png` is an 8-bit picture of the model's value range, or a plot of a 1D signal. `.wav` is sound.
 */
export const renderToFile = guarded(
  async (field: Field, path: string, options: RenderFileOptions = {}): Promise<RenderedFile> => {
    const { card } = field;
    const { channels } = card;
    const { params = {}, std } = options;
    if (std && !field.hasStd) throw new InputError('This model has no uncertainty: train it as an ensemble of 5.');
    const subgrid = planSubgrid(card, options);
    const { kept: size, region } = subgrid;
    if (options.antialias && options.slice) {
      throw new InputError('`antialias` does not go with `slice`: choose the detail with the setting lod.');
    }
    const detail = options.antialias && { lod: detailFor(card, size, region) };
    const rows = [params].flat().map((settings) => settingsRow(card, { ...detail, ...settings }));
    const length = rows.length * product(size) * channels;
    const contents = { ...subgrid, count: Array.isArray(params) ? rows.length : undefined };
    const shape = shapeOf({ ...contents, size });
    const results: RenderedFile['results'] = rows.map((row) => ({ params: settingsOfRow(card, row) }));
    const colormap = channels === 1 ? options.colormap : undefined;
    const rendered = { size: subgrid.size, region, params: rows[0], colormap };
    const recipe =
      card.kind === 'canvas' && rows.length === 1 ? embeddedRecipe(card.recipe, field.weights()) : undefined;
    const embedded = recipe && JSON.stringify({ ...recipe, rendered });

    await checkRenderingPath(card, path);
    const idle = describeIdle(options, [[formatOf(path) !== '.png', ['colormap'], 'the output is no .png']]);
    for (const line of idle) options.reporter?.message?.(line);
    const advance = track('rendering', options);

    async function* values(): AsyncGenerator<Float32Array> {
      for (const [row, result] of results.entries()) {
        const reporter: Reporter = { progress: ({ fraction }) => advance((row + fraction) / rows.length) };
        const beam = hasBeam(card) && !region ? Beam.of(field) : undefined;
        const image =
          String(size) === String(beam?.size)
            ? { data: new Float32Array(product(size) * channels), size, channels }
            : undefined;
        for await (const tile of renderTiles(field, { params: result.params, size: subgrid.size, region, reporter })) {
          image?.data.set(tile.value, tile.first * channels);
          yield (std && tile.std) || tile.value;
        }
        if (!beam) continue;
        result.figures = await beam.predict(result.params, image);
        result.physical = physicalFigures(card, result.figures);
      }
    }
    async function line(): Promise<Line> {
      if (card.grid.length !== 1 || rows.length > 1) {
        throw new InputError(`${path} can hold one 1D signal, not (${shape.join(', ')}): use .npy or .tif.`);
      }
      if (options.colormap) throw new InputError(`\`colormap\` is for images, and this is a 1D signal: drop it.`);
      checkFitsInMemory(size, length);
      return { data: await collect(values(), length), size, channels, region };
    }
    async function picture(): Promise<Uint8Array> {
      if (card.grid.length === 1) return plotLine(card, await line());
      const [width, height = 1] = size;
      if (length > width * height * channels || ![1, 3].includes(channels)) {
        throw new InputError(`${path} can hold one grey or RGB picture, not (${shape.join(', ')}): use .npy or .tif.`);
      }
      checkFitsInMemory(size, length);
      const shown: [number, number] = card.eightBit ? [0, 255] : card.range;
      const data = await collect(values(), length);
      const shaded = shade({ data, size, channels }, std ? [0, extent(data)[1]] : shown, options.colormap);
      return encodePng(shaded, embedded ? { [keys.card]: embedded } : {});
    }

    // NRRD and VTI place a slice in the world, so they keep the axis that it cuts.
    const written = { ...contents, size: /nrrd|vti/.test(formatOf(path)) ? subgrid.size : size, description: embedded };
    // Only a canvas draws transparency. Any other model's last channel is data.
    const alpha = card.kind === 'canvas' && channels === 4 ? undefined : 'none';
    const warnings = settingsWarnings(card, rows);
    if (formatOf(path) === '.wav') await writeAtomic(path, soundOfLine(card, await line(), warnings));
    else if (formatOf(path) === '.png') await writeAtomic(path, await picture());
    else await writeValues(path, { ...written, alpha }, values());
    return { shape, results, warnings };
  },
);
