import { InputError } from '../../formats/errors.ts';
import { checkWritable, readBytes, writeAtomic } from '../../formats/node/files.ts';
import { guarded, protectSources } from '../../formats/node/overwrite.ts';
import { readCard } from '../model/file.ts';
import { type Settings, settingsCsv } from '../model/settings.ts';
import { type PlanOptions, paramsOfRanges, plan, type Ranges } from '../search/plan.ts';

/** `plan`, from ranges or a model's path, to a CSV file that `trainSurrogate` reads back. */
export const planToFile = guarded(
  async (source: string | Ranges, output: string, options: PlanOptions): Promise<Settings[]> => {
    if (!/\.csv$/i.test(output)) throw new InputError(`\`output\` ${output} must end in .csv.`);
    const card = typeof source === 'string' ? readCard(await readBytes(source), source) : undefined;
    if (card) protectSources(card);
    await checkWritable(output);
    const settings = plan(card ? { card } : (source as Ranges), options);
    await writeAtomic(output, settingsCsv(card ?? { params: paramsOfRanges(source as Ranges) }, settings));
    return settings;
  },
);
