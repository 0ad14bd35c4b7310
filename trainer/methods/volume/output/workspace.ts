/** The files of a run. Models, the table and the picture are for the user; `work/` is what a run goes on from. */

import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../../../../formats/errors.ts';
import { checkWritable, readEarlierOutput, removeOutput, writeAtomic } from '../../../../formats/node/files.ts';
import { noteOutputsIn } from '../../../../formats/node/overwrite.ts';
import { decodeJson } from '../../../../formats/text.ts';
import { openModel } from '../../../../runtime/node/index.ts';
import { ignoreModels } from '../../../../runtime/node/model-folder.ts';
import { differences, fingerprint } from '../../../core/checkpoint.ts';
import type { Series } from '../data/series.ts';
import { type SourceVolume, stemOf } from '../data/series.ts';
import { readVoxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import { checkNonePending } from '../fit/queue.ts';
import type { VolumeQuality } from './correct.ts';
import { measure } from './correct.ts';

const STARTS = 'starts';

export interface Timing {
  steps: number;
  /** Of training alone. */
  seconds: number;
  /** With reading, measuring and writing. */
  totalSeconds: number;
}

export interface VolumeResult extends VolumeQuality, Timing {
  /** The names of the two files. */
  source: string;
  model: string;
  step: number;
  bytes: number;
  ratio: number;
  warnings: string[];
  /** Of the source's values. */
  fingerprint?: string;
}

/** What a task works on: the shared start, or one volume. */
export type Subject = 'start' | SourceVolume;

async function readJson<T>(path: string): Promise<T | undefined> {
  return existsSync(path) ? ((await decodeJson(await readEarlierOutput(path), path)) as T) : undefined;
}

export class Workspace {
  readonly output: string;
  /** The output is one model, and the other files go beside it. */
  readonly isOneFile: boolean;
  readonly work: string;
  readonly start: string;

  constructor(output: string) {
    this.output = output;
    this.isOneFile = /\.onnx$/i.test(output);
    this.work = this.path('work');
    this.start = join(this.work, 'start.onnx');
  }

  path(name: string): string {
    return this.isOneFile ? this.output.replace(/onnx$/i, name) : join(this.output, name);
  }

  /** Unlike `start`, which is that of the last run, this outlasts the pretraining of other series in the folder. */
  startFor({ name, members }: Series): string {
    return join(this.work, STARTS, `${name?.replace(/[\\/:*?"<>|]/g, '_') ?? stemOf(members[0])}.onnx`);
  }

  model(member: SourceVolume): string {
    return this.isOneFile ? this.output : join(this.output, `${stemOf(member)}.onnx`);
  }

  note(subject: Subject, extension: 'json' | 'checkpoint' | 'loss.csv'): string {
    return join(this.work, `${subject === 'start' ? subject : `volume-${subject.step}`}.${extension}`);
  }

  /** What a finished task wrote down, if its model is still there. */
  finished(subject: 'start'): Promise<Timing | undefined>;
  finished(subject: SourceVolume): Promise<VolumeResult | undefined>;
  async finished(subject: Subject): Promise<Timing | undefined> {
    const model = subject === 'start' ? this.start : this.model(subject);
    return existsSync(model) ? readJson(this.note(subject, 'json')) : undefined;
  }

  async readPlan(): Promise<Plan> {
    const path = join(this.work, 'plan.json');
    const plan = await readJson<Plan>(path);
    if (plan?.format === 1) return plan;
    throw new InputError(`${path} is missing, or from another version: give the folder of a run, or start it anew.`);
  }

  /** Starts a run, or with `resume` checks that the one here is the same. Earlier models stay until replaced. */
  async begin(plan: Plan, resume = false): Promise<void> {
    const path = join(this.work, 'plan.json');
    const isResumed = resume && existsSync(path);
    await checkNonePending(this);
    if (isResumed) await this.#checkSame(plan);
    if (isResumed) await this.checkSources(plan);
    for (const member of plan.members) {
      if (!(isResumed && (await this.finished(member)))) await checkWritable(this.model(member));
    }
    for (const name of ['volumes.csv', 'report.png']) await checkWritable(this.path(name));
    // The starts are models of no data.
    await ignoreModels(this.work, [basename(this.start), STARTS]);
    if (isResumed) return;
    for (const stale of noteOutputsIn(this.work, /^(start|volume-\d+)\.(json|checkpoint|loss\.csv)$/))
      await removeOutput(stale);
    await writeAtomic(path, JSON.stringify(plan, null, 1));
  }

  /** Fails if a finished model is no longer that of its source, whose figures and bound would then be false. */
  async checkSources({ members, reading }: Plan): Promise<void> {
    for (const member of members) {
      const result = await this.finished(member);
      if (!result) continue;
      const voxels = await readVoxels(member, reading);
      if (result.fingerprint === fingerprint(voxels.data)) continue;
      if (!result.fingerprint) {
        // The first release noted none, but its error tells as well.
        const field = await openModel(this.model(member), { device: 'cpu' });
        const { rmse } = await measure(field, voxels).finally(() => field.close());
        if (Math.abs(rmse - result.rmse) <= 0.01 * result.rmse) continue;
      }
      throw new InputError(
        `${member.path} has changed since ${this.model(member)} was made from it: ` +
          'start the run anew, without `resume`.',
      );
    }
  }

  async #checkSame(plan: Plan): Promise<void> {
    // Geometry is read again from each file, and older plans hold only its spacing.
    const mayDiffer = ['backend', 'geometry', 'spacing'];
    const first = differences(await this.readPlan(), plan).find(({ key }) => !mayDiffer.includes(key));
    if (!first) return;
    const name = first.key === 'adaptLr' ? '`learningRate`' : first.key;
    const change = first.key === 'members' ? 'of other volumes' : `whose ${name} ${first.change}`;
    throw new InputError(`${this.output} holds a run ${change}: repeat that command, or drop \`resume\`.`);
  }
}
