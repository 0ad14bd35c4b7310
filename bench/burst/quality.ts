/**
 * The shipped denoisers beside alignment, mean and BM3D, on the bursts and by the scores of `fieldcast
 * evaluate` at gain 4.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FloatArray } from '../../formats/array.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import { flowInto } from '../../numerics/image/align/flow.ts';
import { itemOf, stackOf } from '../../numerics/image/planes.ts';
import { moments } from '../../numerics/metrics.ts';
import { shippedModelFor } from '../../runtime/burst/frames.ts';
import { openBurstModel } from '../../runtime/burst/model.ts';
import type { Noise } from '../../runtime/burst/noise.ts';
import { restore } from '../../runtime/burst/restore.ts';
import { nodeBackend } from '../../runtime/node/backend.ts';
import { shippedModelPath } from '../../runtime/node/restore-files.ts';
import { asSaved } from '../../trainer/methods/burst/compat/sets/opencv-png.ts';
import type { Example } from '../../trainer/methods/burst/data/burst-set.ts';
import { protocols, score } from '../../trainer/methods/burst/output/evaluation/scores.ts';
import { suitesAt } from '../../trainer/methods/burst/output/evaluation/suites.ts';
import { rival } from '../support.ts';

/** The bursts have one noise level. The rival gets fieldcast's flow. */
function classical(bursts: Example[], folder: string): FloatArray[] {
  for (const [i, { frames }] of bursts.entries()) {
    const flows = Array.from({ length: frames.shape[0] }, (_, f) => flowInto(itemOf(frames, f))(itemOf(frames, 0)));
    writeFileSync(join(folder, `${i}-frames.npy`), encodeNpy(frames));
    writeFileSync(join(folder, `${i}-flow.npy`), encodeNpy(stackOf(flows)));
  }
  const { read, shot } = bursts[0].noise as Noise;
  rival('classical_burst.py', folder, bursts.length, read, shot);
  return bursts.map((_, i) => decodeNpy(readFileSync(join(folder, `${i}-image.npy`)), 'The rival') as FloatArray);
}

async function shipped(bursts: Example[]): Promise<FloatArray[]> {
  const bytes = readFileSync(shippedModelPath(shippedModelFor(bursts[0])));
  const model = await openBurstModel(bytes, await nodeBackend({ device: 'cpu', threads: 1 }));
  const images: FloatArray[] = [];
  for (const { frames, noise } of bursts) images.push((await restore(model, frames, { noise })).image);
  await model.release();
  return images;
}

/** @param folder for the rival's files */
export async function scoreDenoisers(photos: string, folder: string): Promise<object[]> {
  const rows: object[] = [];
  for (const { mode, open } of await suitesAt(photos, { modes: ['grayscale', 'color'], gain: 4, seed: 0 })) {
    const { names, read } = await open();
    const bursts = await Promise.all(names.map((_, i) => read(i)));
    const meanPsnr = async (images: FloatArray[]): Promise<number> => {
      const scores = await Promise.all(images.map((image, i) => score(asSaved(image), bursts[i], protocols.denoising)));
      return +moments(scores.map((one) => Number(one?.psnr))).mean.toFixed(2);
    };
    rows.push({
      mode,
      fieldcast: await meanPsnr(await shipped(bursts)),
      'mean and BM3D': await meanPsnr(classical(bursts, folder)),
    });
  }
  return rows;
}
