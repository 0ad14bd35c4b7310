/** Predictions beside the truth, in sRGB. */

import type { FloatArray } from '../../../../../formats/array.ts';
import type { StoredImage } from '../../../../../formats/image.ts';
import { shade } from '../../../../../numerics/image/colour.ts';
import { cropCentre } from '../../../../../numerics/image/crop.ts';
import { interleave } from '../../../../../numerics/image/planes.ts';
import { greyWorldCamera, toDisplay } from '../../../../../runtime/burst/camera.ts';
import { axesOf } from '../../../../../runtime/report/axes.ts';
import { Figure, type Panel } from '../../../../../runtime/report/figure.ts';
import type { Example } from '../../data/burst-set.ts';
import { toSrgb } from './scores.ts';

/** The side of a cell. A larger image shows its middle, and a smaller one is magnified, so that pixels stay whole. */
const CELL = 364;

/** One burst: each method's prediction, and then the truth. */
export interface Strip {
  title: string;
  cells: Panel[];
}

export function shown(image: FloatArray, { frames, truth, whiteLevel, camera }: Example): StoredImage {
  const isRaw = frames.shape[1] === 4;
  const middle = cropCentre(interleave(isRaw ? image : toSrgb(image, whiteLevel)), [CELL, CELL]);
  return shade(isRaw ? toDisplay(middle, camera ?? greyWorldCamera(truth)) : middle, [0, 1]);
}

export function drawStrips(strips: Strip[]): Promise<Uint8Array> {
  const figure = new Figure('Restored bursts, in sRGB');
  for (const { title, cells } of strips) {
    const { size } = cells[0].picture;
    const zoom = Math.floor(CELL / Math.max(...size));
    const axes = axesOf({ grid: size });
    figure.addRow(
      cells.map((cell) => ({ ...cell, axes })),
      { heading: title, size: size.map((length) => length * zoom), column: CELL },
    );
  }
  return figure.toPng();
}
