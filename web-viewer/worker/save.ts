/** Renders a file to download, tile by tile, so that no buffer is larger than the finished picture. */

import { product } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { arrayShape } from '../../formats/image.ts';
import { npyHeader } from '../../formats/npy.ts';
import { encodePng } from '../../formats/png.ts';
import { checkSize } from '../../numerics/image/grid.ts';
import type { Field } from '../../runtime/model/field.ts';
import { settingsOfRow } from '../../runtime/model/settings.ts';
import { renderTiles } from '../../runtime/render/render.ts';
import { colourise } from '../scale.ts';
import type { JobContext, Jobs } from './protocol.ts';

/** Enough for 7680 x 4320, and 96 MiB as RGB. */
const MAX_PNG_PIXELS = 2 ** 25;
/** 1 GiB, kept as a Blob of small parts. */
const MAX_NPY_VALUES = 2 ** 28;

export async function save(field: Field, request: Jobs['save']['input'], context: JobContext<'save'>): Promise<Blob> {
  const { size, region, scale } = request;
  const { channels, grid } = field.card;
  const count = checkSize(size, grid.length);
  // A slice of a volume is saved as an image, without its flat axis.
  const sides = size.filter((_, axis) => region[axis][0] !== region[axis][1]);
  const limit = scale ? MAX_PNG_PIXELS : Math.floor(MAX_NPY_VALUES / channels);
  if (count > limit) {
    throw new InputError(
      `The size ${sides.join('x')} is over the page's limit of ${limit.toLocaleString('en-US')} samples: ` +
        'use a smaller one, or fieldcast render.',
    );
  }
  const params = settingsOfRow(field.card, request.params);
  async function* tiles(): AsyncGenerator<{ first: number; values: Float32Array }> {
    for await (const { first, value, std } of renderTiles(field, { params, size, region, signal: context.signal })) {
      context.emit(first / count);
      yield { first, values: (request.std && std) || value };
    }
  }

  if (!scale) {
    const parts = [npyHeader(arrayShape(sides, channels)) as BlobPart];
    for await (const { values } of tiles()) parts.push(new Blob([values as BlobPart]));
    return new Blob(parts);
  }
  const data = new Uint8Array(3 * product(sides));
  for await (const { first, values } of tiles()) {
    const rgba = colourise(values, channels, scale);
    for (let from = 0, to = 3 * first; from < rgba.length; from++) if (from % 4 < 3) data[to++] = rgba[from];
  }
  const text = { fieldcast: JSON.stringify({ params, region, ...scale }) };
  return new Blob([encodePng({ data, size: sides, channels: 3 }, text) as BlobPart], { type: 'image/png' });
}
