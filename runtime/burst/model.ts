/** A trained burst network. Unlike a field it takes frames, and gives one image. */

import type { FloatArray } from '../../formats/array.ts';
import { InputError } from '../../formats/errors.ts';
import { type Arrays, type Backend, cannotRun, isGpu } from '../model/backend.ts';
import type { ModelCard } from '../model/card.ts';
import { readModelFile } from '../model/file.ts';

/** An open network that merges the frames of a burst. */
export interface BurstModel {
  card: ModelCard;
  task: 'denoise' | 'super-resolve';
  /** Of a frame: 1 or 3, or 4 for packed RAW. */
  channels: number;
  /** The image's pixels along one side of a frame's pixel: 1, or 8 for packed RAW. */
  scale: number;
  /** Whether it aligns the frames itself. Their sides must then be multiples of 8. */
  hasOwnFlow: boolean;
  /**
   * frames [F, C, H, W], and as the model needs them flow [F, 2, H, W] and noise [F, C, H, W], to image [C', H', W'].
   */
  run(inputs: Arrays): Promise<FloatArray>;
  release(): Promise<void>;
}

/** Opens a burst network for `restore`. `name` is used in messages. */
export async function openBurstModel(bytes: Uint8Array, backend: Backend, name = 'The model'): Promise<BurstModel> {
  const { card, graph } = readModelFile(bytes, name);
  if (card.kind !== 'burst') {
    throw new InputError(`${name} is a ${card.kind} model, which restores no frames: use one from \`train burst\`.`);
  }
  const takes = (input: string): boolean => graph.input?.some((port) => port.name === input) ?? false;
  const denoises = takes('noise');
  const fail = (error: unknown): never => {
    throw isGpu(backend.device) ? cannotRun(name, backend.device, error) : error;
  };
  const session = await backend.open(bytes).catch(fail);
  return {
    card,
    task: denoises ? 'denoise' : 'super-resolve',
    channels: denoises ? card.channels : 4,
    scale: denoises ? 1 : 8,
    hasOwnFlow: !takes('flow'),
    run: async (inputs) => (await session.run(inputs).catch(fail)).image,
    release: () => session.release(),
  };
}
