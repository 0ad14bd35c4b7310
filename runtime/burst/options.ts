/** The rules of `restore` and `restoreFiles`. They import this file when called, so that nothing else loads zod. */

import { z } from 'zod';
import { between, checkOptions, choice, positive, whole } from '../../formats/options.ts';
import { encodings } from './frames.ts';
import { namedBalances } from './white-balance.ts';

const levels = z.object({ read: between(0, 1), shot: between(0, 1) });
const count = z.union([whole(1), z.literal(Number.POSITIVE_INFINITY)], 'give a whole number of 1 or more');
const path = z.string('give a path');

const gains = z.strictObject({ red: between(0.01, 100), blue: between(0.01, 100) });
const whiteBalance = z.custom(
  (balance) => gains.or(z.enum(namedBalances)).safeParse(balance).success,
  `use ${namedBalances.join(', ')}, or the gains of red and blue, each from 0.01 to 100`,
);

const restoreSchema = z.object({
  noise: z.custom((noise) => !noise || levels.safeParse(noise).success, 'give read and shot, each from 0 to 1'),
  flow: z.custom((flow) => typeof flow === 'function', 'give a function'),
  names: z.array(z.string('give a name'), 'give a list of names'),
  tile: count,
});

const filesSchema = restoreSchema.extend({
  output: path.regex(/\.(png|tiff?|npy)$/i, 'it must end in .png, .tif or .npy'),
  model: path,
  flow: path,
  frames: count,
  encoding: choice('encoding', encodings),
  white: positive,
  whiteBalance,
  black: z.number('give a number'),
});

export function checkRestoreOptions(options: object): void {
  checkOptions(restoreSchema.partial(), options);
}

export function checkRestoreFilesOptions(options: object): void {
  checkOptions(filesSchema.partial(), options);
}
