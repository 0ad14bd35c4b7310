import { basename } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import type { ImageOptions } from '../../../../formats/frames.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { formatPsnr, peakOfRange } from '../../../../runtime/model/quality.ts';
import { readVoxels } from '../data/voxels.ts';
import { measure, roundingWarnings, type VolumeQuality } from './correct.ts';
import { compareSlices, sliceFigure } from './report.ts';

/** Decodes a volume's model and compares it with a file. A headerless one is read as the model's source was. */
export async function evaluateVolume(
  model: Field,
  path: string,
  { axes, onNote }: ImageOptions = {},
): Promise<VolumeQuality & { draw(): Promise<Uint8Array> }> {
  const { grid, kind, recipe } = model.card;
  if (kind !== 'volume') throw new InputError(`The model is a ${kind}: give one that "train volume" wrote.`);
  const index = (key: string): number | undefined => (typeof recipe[key] === 'number' ? recipe[key] : undefined);
  const reading = {
    axes: axes ?? (basename(path) === recipe.source && typeof recipe.axes === 'string' ? recipe.axes : undefined),
    onNote,
    dims: grid,
    type: typeof recipe.type === 'string' ? recipe.type : undefined,
    fill: index('fill'),
    bigEndian: recipe.bigEndian === true,
  };
  const voxels = await readVoxels({ path, time: index('time'), channel: index('channel') }, reading);
  const quality = await measure(model, voxels);
  if (!Number.isFinite(quality.rmse)) {
    throw new InputError(
      `The model has no data at voxels where ${path} has some: give the volume that it was made from.`,
    );
  }
  for (const warning of roundingWarnings(voxels, quality)) onNote?.(`Warning: ${warning}`, path);
  const title = `${path}: ${formatPsnr(quality.psnr, peakOfRange(voxels.range))}`;
  return { ...quality, draw: async () => sliceFigure(title, [await compareSlices(model, voxels, '')]).toPng() };
}
