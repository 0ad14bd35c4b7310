/** An experiment file: the models to compare, and where the sets are. The keys are those of the original DeepRep. */
import { basename, dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { checkConfig } from '../../../../formats/config.ts';
import { InputError } from '../../../../formats/errors.ts';
import { readConfig } from '../../../../formats/node/config.ts';

/** One row of the table. */
export interface Contender {
  /** A path or bytes. Without it, only its saved predictions can be scored. */
  file?: string | Uint8Array;
  /** The folder of its predictions. */
  uniqueName: string;
  displayName: string;
  /** How many of a burst's first frames it is given. Default: all. */
  burstSize?: number;
}

export interface Experiment {
  contenders: Contender[];
  /** The paths of the test sets, by the names that the original's scripts go by. */
  sets: Record<string, string[]>;
  predictions?: string;
  warnings: string[];
}

const path = z.string().describe('a path');
const name = z.union([z.string().min(1), z.number().transform(String)]).describe('a name');
const count = z.int().min(1).describe('a whole number of 1 or more');

const fileRules = {
  models: z.array(z.union([z.string(), z.record(z.string(), z.unknown())])).describe('a list of models'),
  workspace_dir: path,
  pretrained_nets_dir: path,
  save_data_path: path,
  synburstval_dir: path,
  burstsr_dir: path,
  kpn_testset_path: path,
  bpn_color_testset_dir: path,
  zurichraw2rgb_dir: path,
  openimages_dir: path,
  // Accepted so that one file of paths serves. Nothing is written there.
  tensorboard_dir: path,
};

const modelRules = {
  network_path: path,
  module: name,
  parameter: name,
  epoch: count,
  unique_name: name,
  display_name: name,
  burst_sz: count,
};

export function contenderOf(file: string | Uint8Array, burstSize?: number): Contender {
  const stem = typeof file === 'string' ? basename(file).replace(/\.onnx$/i, '') : 'model';
  const uniqueName = burstSize ? `${stem}_bsz${String(burstSize).padStart(2, '0')}` : stem;
  return { file, uniqueName, displayName: stem, burstSize };
}

/** Relative paths start from the file's own folder. */
export async function readExperiment(file: string): Promise<Experiment> {
  const { values, warnings } = checkConfig(await readConfig(file), fileRules, file);
  const from = (base: string, given = ''): string => (isAbsolute(given) ? given : join(base, given));
  const located = (...paths: (string | undefined)[]): string[] =>
    paths.filter(Boolean).map((given) => from(dirname(file), given));
  if (!values.models?.length)
    throw new InputError(`${file} lists no models: add "models:", with a network_path for each.`);

  const contenders = values.models.map((entry, index): Contender => {
    const place = `${file}, model ${index + 1}`;
    const listed = { values: typeof entry === 'string' ? { network_path: entry } : entry, warnings: [] };
    const { values: model, warnings: unknown } = checkConfig(listed, modelRules, place);
    warnings.push(...unknown);
    const epoch = model.epoch ? `_ep${String(model.epoch).padStart(4, '0')}` : '';
    const [folder, network] = model.network_path
      ? [values.pretrained_nets_dir, model.network_path]
      : [values.workspace_dir, model.parameter && `${model.parameter}${epoch}.onnx`];
    const usual = network ? contenderOf(from(from(dirname(file), folder), network), model.burst_sz) : undefined;
    const uniqueName = model.unique_name ?? usual?.uniqueName;
    if (!uniqueName) throw new InputError(`${place} names nothing: give a network_path, a parameter or a unique_name.`);
    if (uniqueName.split(/[/\\]/).some((part) => /^\.*$|:/.test(part))) {
      throw new InputError(`${place}: unique_name is "${uniqueName}", and names a folder: give a plain name.`);
    }
    const displayName = model.display_name ?? model.unique_name ?? usual?.displayName ?? uniqueName;
    return { file: usual?.file, uniqueName, displayName, burstSize: model.burst_sz };
  });
  const sets = {
    synburst: located(values.synburstval_dir),
    burstsr: located(values.burstsr_dir),
    denoise: located(values.kpn_testset_path, values.bpn_color_testset_dir),
    zurich: located(values.zurichraw2rgb_dir),
    openimages: located(values.openimages_dir),
  };
  return { contenders, sets, predictions: located(values.save_data_path)[0], warnings };
}
