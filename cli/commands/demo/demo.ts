/** The whole job on a simulated instrument, through files that a user can then try every command on. */

import { join } from 'node:path';
import { encodeCsv } from '../../../formats/csv.ts';
import { writeAtomic } from '../../../formats/node/files.ts';
import { encodeNpy } from '../../../formats/npy.ts';
import { meanSquaredError, psnr } from '../../../numerics/metrics.ts';
import { Random } from '../../../numerics/random.ts';
import { openModel } from '../../../runtime/node/index.ts';
import { drawInversions } from '../../../runtime/report/inversions.ts';
import { type Inversion, invert } from '../../../runtime/search/invert.ts';
import type { RunOptions } from '../../../trainer/core/options.ts';
import type { Trained } from '../../../trainer/core/outputs.ts';
import { trainSurrogate } from '../../../trainer/methods/surrogate/fit/train.ts';
import { checkOwnFiles, listOwnFiles } from './folder.ts';
import { ELECTRODES, IMAGE_SIDE, MAX_VOLTS, simulateBeam, throughCamera } from './simulator.ts';

const SHOTS = 300;
/** The shots at which the beam was off. */
const BLANK = [41, 137, 258];
const SECONDS = 30;

export interface Demo extends Trained {
  /** The voltages that made the target. */
  truth: number[];
  inversion: Inversion;
  /** The simulator's image at the found voltages, against the target, in dB. */
  checkPsnr: number;
}

export async function runDemo(folder: string, options: RunOptions): Promise<Demo> {
  const random = new Random(options.seed ?? 0, 'demo');
  const someVolts = (limit: number): number[] =>
    Array.from({ length: ELECTRODES }, () => Number(random.uniform(-limit, limit).toFixed(3)));
  const [images, params, wanted, picture] = ['images.npy', 'settings.csv', 'target.npy', 'inversion.png'].map((name) =>
    join(folder, name),
  );

  const settings = Array.from({ length: SHOTS }, () => someVolts(MAX_VOLTS));
  const table = encodeCsv(
    settings[0].map((_, k) => `V${k + 1} [V]`),
    settings,
  );
  await checkOwnFiles(folder, table);

  options.reporter?.message?.(
    `Simulating ${SHOTS} shots of an electron beam behind ${ELECTRODES} electrodes, seen by a camera with faults.`,
  );
  const shots = new Uint16Array(SHOTS * IMAGE_SIDE ** 2);
  for (const [i, volts] of settings.entries()) {
    const electrons = simulateBeam(volts, random);
    shots.set(throughCamera(BLANK.includes(i) ? electrons.fill(0) : electrons, random), i * IMAGE_SIDE ** 2);
  }
  await writeAtomic(images, encodeNpy({ data: shots, shape: [SHOTS, IMAGE_SIDE, IMAGE_SIDE] }));
  await writeAtomic(params, table);
  await listOwnFiles(folder);

  const time = options.steps ? undefined : (options.time ?? SECONDS);
  const trained = await trainSurrogate({ images, params }, { ...options, time, output: join(folder, 'beam.onnx') });

  const truth = someVolts(0.8 * MAX_VOLTS);
  const target = { data: throughCamera(simulateBeam(truth)), size: [IMAGE_SIDE, IMAGE_SIDE], channels: 1 };
  await writeAtomic(wanted, encodeNpy({ data: target.data, shape: target.size }));
  await listOwnFiles(folder);
  const model = await openModel(trained.bytes, { device: options.device });
  try {
    const inversion = await invert(model, target);
    await writeAtomic(picture, await drawInversions(model, [inversion], [target]));
    await listOwnFiles(folder);
    const [low, high] = trained.card.range;
    const checkPsnr = psnr(
      meanSquaredError(throughCamera(simulateBeam(Object.values(inversion.params))), target.data),
      high - low,
    );
    return { ...trained, files: [...trained.files, images, params, wanted, picture], truth, inversion, checkPsnr };
  } finally {
    await model.close();
  }
}
