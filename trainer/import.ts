/** Turns a PyTorch checkpoint of one of the original programs into a model. The file is parsed, and never run. */

import { z } from 'zod';
import { InputError } from '../formats/errors.ts';
import { checkWritable, readBytes, writeAtomic } from '../formats/node/files.ts';
import { guarded } from '../formats/node/overwrite.ts';
import { checkOptions, oneOf, whole } from '../formats/options.ts';
import { decodePyTorch, isRecord, type PickledRecord } from '../formats/pickle.ts';
import { readCard } from '../runtime/model/file.ts';
import type { OutputOptions, Trained } from './core/outputs.ts';
import { convertDeepRep, isDeepRep } from './methods/burst/compat/checkpoint.ts';
import { convertMrNet, isMrNet } from './methods/mrnet/compat/checkpoint.ts';
import { convertMetaInr, isMetaInr } from './methods/volume/compat/checkpoint.ts';

/** What a checkpoint does not say about its data. */
export interface ImportOptions extends OutputOptions {
  /** For MR-Net and Meta-INR: the samples along each axis that it was trained on, x first. */
  size?: number | number[];
  /** For Meta-INR: the values that -1 and 1 stand for. For an MR-Net's image: those of 0 and 1, by default 0 and 1. */
  range?: [number, number];
  /** For MR-Net: the `domain` and `color_space` of its YAML file. Default: -1 to 1, and the channels as they are. */
  domain?: [number, number];
  colorSpace?: 'RGB' | 'L' | 'YCbCr';
}

const interval = z
  .tuple([z.number(), z.number()], 'give two numbers')
  .refine(([low, high]) => low < high, 'give the lower number first');
const importSchema = z
  .object({
    output: z.string('give a path').regex(/\.onnx$/i, 'end its name in .onnx'),
    size: z.preprocess(
      (size) => [size].flat(),
      z
        .array(whole(1, 2 ** 24))
        .min(1)
        .max(3, 'give up to three numbers'),
    ),
    range: interval,
    domain: interval,
    colorSpace: oneOf(['RGB', 'L', 'YCbCr']),
  })
  .partial();

type Facts = Omit<z.output<typeof importSchema>, 'output'>;

/** What DeepRep saves beside its network. It can be large, and can contain itself. */
function isPassedOver(key: string, depth: number): boolean {
  return key.startsWith('alignment_net') || (depth === 0 && /^(optimizer|stats|settings|net_info)$/.test(key));
}

function checkTakesOnly(facts: Facts, taken: string[], subject: string): void {
  const [other] = Object.entries(facts).find(([key, value]) => value !== undefined && !taken.includes(key)) ?? [];
  if (other) throw new InputError(`${subject}, which has no use for \`${other}\`: drop it.`);
}

function convert(path: string, saved: PickledRecord, facts: Facts): Uint8Array | Promise<Uint8Array> {
  const { size, range } = facts;
  if (isMrNet(saved)) {
    if (size) return convertMrNet(path, saved, { ...facts, size });
    throw new InputError(
      `${path} is an MR-Net, and does not say how large its signal was: give \`size\`, such as 256x256. ` +
        'Give `domain` and `colorSpace` too if its YAML file changed them.',
    );
  }
  if (isMetaInr(saved)) {
    const subject = `${path} is a Meta-INR model`;
    checkTakesOnly(facts, ['size', 'range'], subject);
    if (size && range) return convertMetaInr(path, saved, size, range);
    const wanted = [
      ...(size ? [] : ['`size`, the dims of dataset.json, such as 640x240x80']),
      ...(range
        ? []
        : ["`range`, the lowest and highest value of the volumes trained with it, or -1,1 for the original's units"]),
    ];
    throw new InputError(`${subject}, and says nothing of its volume: give ${wanted.join('; and ')}.`);
  }
  if (isDeepRep(saved)) {
    checkTakesOnly(facts, [], `${path} is a DeepRep model`);
    return convertDeepRep(path, saved);
  }
  const found = Object.keys(saved).slice(0, 3).join(', ').slice(0, 120) || 'no dictionary';
  throw new InputError(
    `${path} holds ${found}, which is not what MR-Net, Meta-INR or DeepRep saves: give a checkpoint of one of those.`,
  );
}

/**
 * Imports a checkpoint of MR-Net, Meta-INR or DeepRep, in either of PyTorch's file formats.
 *
 * @example
 * await importCheckpoint('eval_metainr_80.pth', { size: [640, 240, 80], range: [0, 1.7], output: 'v80.onnx' });
 */
export const importCheckpoint = guarded(async (path: string, options: ImportOptions = {}): Promise<Trained> => {
  const { output, ...facts } = checkOptions(importSchema, options);
  if (output) await checkWritable(output);
  const saved = decodePyTorch(await readBytes(path), path, isPassedOver);
  const bytes = await convert(path, isRecord(saved) ? saved : {}, facts);
  const card = readCard(bytes);
  if (output) await writeAtomic(output, bytes);
  return { bytes, card, files: output ? [output] : [] };
});
