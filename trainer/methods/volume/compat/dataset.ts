/** A data set in Meta-INR's layout: dataset.json, and a folder of numbered files for each variable. */
import { basename, join, resolve } from 'node:path';
import { z } from 'zod';
import { checkConfig } from '../../../../formats/config.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readConfig } from '../../../../formats/node/config.ts';
import { type Listing, pickFiles, type Say } from '../data/listing.ts';

/** The files PREFIX-INDEX.raw, by index. If all share another prefix, as in a renamed data set, that will do. */
function numbered(names: string[], wanted: string, folder: string): string[] {
  const files = names.flatMap((name) => {
    const [, prefix, index] = /^(.*)-(\d+)\.raw$/i.exec(name) ?? [];
    return index ? { name, prefix, index: Number(index) } : [];
  });
  const prefixes = new Set(files.map(({ prefix }) => prefix));
  const chosen = files
    .filter(({ prefix }) => prefix === wanted || prefixes.size === 1)
    .sort((a, b) => a.index - b.index);
  if (chosen.length === 0) throw new InputError(`${folder} has no files like ${wanted}-1.raw: name the volumes so.`);
  const twin = chosen.findIndex(({ index }, i) => index === chosen[i - 1]?.index);
  if (twin < 0) return chosen.map(({ name }) => name);
  throw new InputError(`${chosen[twin - 1].name} and ${chosen[twin].name} in ${folder} have one index: remove one.`);
}

export async function listDataset(folder: string, wanted: string | undefined, say: Say): Promise<Listing> {
  const path = join(folder, 'dataset.json');
  const word = z.union([z.string(), z.number()]).transform(String);
  const rules = {
    name: word.describe("the data set's name"),
    dims: z.array(z.int().positive()).length(3).describe('three whole numbers, [X, Y, Z]'),
    vars: z.array(word).min(1).describe('a list of subfolders'),
    total_samples: z.int().nonnegative().describe('a whole number'),
  };
  const { values, warnings } = checkConfig(await readConfig(path), rules, path);
  const { name = basename(resolve(folder)), dims, vars = ['default'], total_samples: total } = values;
  for (const warning of warnings) say(`Warning: ${warning}`);
  if (!dims) throw new InputError(`${path} has no dims: add "dims": [X, Y, Z].`);
  const variable = wanted ?? (vars.length === 1 ? vars[0] : 'default');
  if (!vars.includes(variable)) {
    throw new InputError(`${path} has no variable "${variable}": choose one of ${vars.join(', ')} with \`var\`.`);
  }
  const inner = join(folder, variable);
  const paths = await pickFiles(inner, (names) => numbered(names, `${name}-${variable}`, inner), say);
  if (total !== undefined && total !== paths.length) {
    say(`Warning: ${path} gives total_samples ${total}, but ${inner} holds ${paths.length} volumes.`);
  }
  return { name: `${name}_${variable}`, paths, dims };
}
