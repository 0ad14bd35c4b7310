/** `fieldcast invert`, once its flags are parsed. */
import { extname } from 'node:path';
import { encodeCsv } from '../../../formats/csv.ts';
import { InputError } from '../../../formats/errors.ts';
import type { Image } from '../../../formats/image.ts';
import { checkWritable, writeAtomic } from '../../../formats/node/files.ts';
import type { ModelCard } from '../../../runtime/model/card.ts';
import type { Field } from '../../../runtime/model/field.ts';
import type { Settings } from '../../../runtime/model/settings.ts';
import type { Device } from '../../../runtime/node/backend.ts';
import { readOneImage, readTargets } from '../../../runtime/node/target-file.ts';
import { drawInversions, MAX_DRAWN } from '../../../runtime/report/inversions.ts';
import { type Inversion, type InvertOptions, invert, type SearchMethod } from '../../../runtime/search/invert.ts';
import { describeInversion } from '../../shared/describe.ts';
import { withModel } from '../../shared/model.ts';
import { printResult, say } from '../../shared/output.ts';

export interface InvertFlags {
  figure?: Settings;
  method: SearchMethod;
  fix?: Settings;
  bound?: Record<string, [number, number]>;
  near?: Settings;
  nearWeight?: number;
  mask?: string;
  freeGain?: boolean;
  freeBackground?: boolean;
  absolute?: boolean;
  measured?: string;
  at?: Settings;
  start?: Settings;
  starts?: number;
  maxEvaluations?: number;
  seed: number;
  output?: string;
  device: Device;
  json?: boolean;
}

async function optionsOf({ card }: Field, flags: InvertFlags): Promise<InvertOptions> {
  const { method, near, nearWeight, freeGain, freeBackground, start, starts, maxEvaluations, seed, at } = flags;
  if (Boolean(flags.measured) !== Boolean(at)) {
    throw new InputError('--measured and --at go together: give the image, and the settings at which it was taken.');
  }
  return {
    ...{ method, near, nearWeight, freeGain, freeBackground, start, starts, maxEvaluations, seed },
    fixed: flags.fix,
    bounds: flags.bound,
    mask: flags.mask ? await readOneImage(flags.mask, 1) : undefined,
    measured:
      flags.measured && at ? { image: await readOneImage(flags.measured, card.channels), params: at } : undefined,
  };
}

function tableOf({ params }: ModelCard, results: Inversion[]): string {
  return encodeCsv(
    params.map(({ name, unit }) => (unit ? `${name} [${unit}]` : name)),
    results.map((result) => params.map(({ name }) => result.params[name])),
  );
}

export async function runInvert(path: string, targetPath: string | undefined, flags: InvertFlags): Promise<void> {
  const { output, figure } = flags;
  if (Boolean(targetPath) === Boolean(figure))
    throw new InputError('Give either a target image or --figure NAME=VALUE.');
  const format = extname(output ?? '').toLowerCase();
  if (output && !['.png', '.csv'].includes(format)) throw new InputError(`-o ${output} must end in .png or .csv.`);
  if (output) await checkWritable(output);

  await withModel(path, flags.device, async (model) => {
    const options = await optionsOf(model, flags);
    const results: Inversion[] = [];
    const drawn: Image[] = [];
    if (figure) results.push(await invert(model, { figures: figure }, options));
    for await (const { image, isDrawing } of targetPath ? readTargets(targetPath, model.card) : []) {
      const levels = isDrawing && !flags.absolute ? { freeGain: true, freeBackground: true } : undefined;
      if (levels && results.length === 0)
        say(`${targetPath} is an 8-bit picture: its gain and background are free (see --absolute).`);
      results.push(await invert(model, image, { ...options, ...levels }));
      if (drawn.length < MAX_DRAWN) drawn.push(image);
    }
    if (output)
      await writeAtomic(
        output,
        format === '.csv' ? tableOf(model.card, results) : await drawInversions(model, results, drawn),
      );
    const lines = results.flatMap((result, i) => [
      ...(results.length > 1 ? [`${i > 0 ? '\n' : ''}Target ${i + 1} of ${results.length}`] : []),
      ...describeInversion(model.card, result),
    ]);
    printResult(flags, { results }, [...lines, ...(output ? [`Wrote ${output}.`] : [])]);
  });
}
