import { InputError } from '../../../../formats/errors.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { readVoxels } from '../data/voxels.ts';
import { measure, type VolumeQuality } from './correct.ts';
import { compareSlices, sliceFigure } from './report.ts';

/** Decodes a volume's model and compares it with a file. A headerless one is read as the model's source was. */
export async function evaluateVolume(
  model: Field,
  path: string,
): Promise<VolumeQuality & { draw(): Promise<Uint8Array> }> {
  const { grid, kind, recipe } = model.card;
  if (kind !== 'volume') throw new InputError(`The model is a ${kind}: give one that "train volume" wrote.`);
  const reading = {
    dims: grid,
    type: typeof recipe.type === 'string' ? recipe.type : undefined,
    fill: typeof recipe.fill === 'number' ? recipe.fill : undefined,
    bigEndian: recipe.bigEndian === true,
  };
  const voxels = await readVoxels({ path }, reading);
  const quality = await measure(model, voxels);
  const title = `${path}: ${quality.psnr.toFixed(1)} dB`;
  return { ...quality, draw: async () => sliceFigure(title, [await compareSlices(model, voxels, '')]).toPng() };
}
