/** Predictions beside the truth, in sRGB. */

import type { FloatArray } from '../../../../../formats/array.ts';
import type { StoredImage } from '../../../../../formats/image.ts';
import { shade } from '../../../../../numerics/image/colour.ts';
import { cropCentre } from '../../../../../numerics/image/crop.ts';
import { interleave } from '../../../../../numerics/image/planes.ts';
import { greyWorldCamera, toDisplay } from '../../../../../runtime/burst/camera.ts';
import { bitmap, FAINT, Sheet, text } from '../../../../../runtime/report/figure.ts';
import type { Example } from '../../data/burst-set.ts';
import { toSrgb } from './scores.ts';

/** The side of a cell. A larger image shows its middle, and a smaller one is magnified, so that pixels stay whole. */
const CELL = 364;
const GAP = 12;

/** One burst: each method's prediction, and then the truth. */
export interface Strip {
  title: string;
  cells: { caption: string; picture: StoredImage }[];
}

export function shown(image: FloatArray, { frames, truth, whiteLevel, camera }: Example): StoredImage {
  const isRaw = frames.shape[1] === 4;
  const middle = cropCentre(interleave(isRaw ? image : toSrgb(image, whiteLevel)), [CELL, CELL]);
  return shade(isRaw ? toDisplay(middle, camera ?? greyWorldCamera(truth)) : middle, [0, 1]);
}

export function drawStrips(strips: Strip[]): Promise<Uint8Array> {
  // A sheet's own columns are half as wide as ours.
  const sheet = new Sheet('Restored bursts, in sRGB', 2 * Math.max(...strips.map(({ cells }) => cells.length)) - 0.9);
  for (const { title, cells } of strips) {
    const [width, height] = cells[0].picture.size;
    const zoom = Math.floor(CELL / Math.max(width, height));
    const parts = cells.flatMap(({ caption, picture }, i) => [
      text(caption, 16 + i * (CELL + GAP), 30, `fill="${FAINT}"`),
      bitmap(picture, 16 + i * (CELL + GAP), 38, zoom * width, zoom * height),
    ]);
    sheet.add([text(title, 16, 12, 'font-weight="bold"'), ...parts], zoom * height + 38 + GAP);
  }
  return sheet.toPng();
}
