/** Gathers what a run's tasks wrote down into a table and a picture. */

import { product } from '../../../../formats/array.ts';
import { encodeCsv } from '../../../../formats/csv.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { significant } from '../../../../numerics/numbers.ts';
import type { Field } from '../../../../runtime/model/field.ts';
import { openModel, render } from '../../../../runtime/node/index.ts';
import { planSubgrid } from '../../../../runtime/render/subgrid.ts';
import { type Axis, axesOf } from '../../../../runtime/report/axes.ts';
import { type Comparison, Figure } from '../../../../runtime/report/figure.ts';
import { addPlot } from '../../../../runtime/report/plot.ts';
import { sourceBytes } from '../data/series.ts';
import { readVoxels, type Voxels } from '../data/voxels.ts';
import type { Plan } from '../fit/plan.ts';
import type { VolumeMethod } from '../options.ts';
import type { VolumeResult, Workspace } from './workspace.ts';

const MAX_DRAWN = 4;
const PEAK = "peak: each volume's range";

/** The sizes and scores of a compressed volume or series. */
export interface VolumeRun {
  output: string;
  /** The series' name, or the one file's. */
  name: string;
  method: VolumeMethod;
  /** Absent for networks. */
  variant?: 'packed';
  volumes: VolumeResult[];
  /** The steps of the volumes that have no model yet. */
  unfinished: number[];
  /** The mean of the volumes' dB, without those that are constant and so exact. */
  psnr: number;
  /** All the volumes' bytes over all the models'. */
  ratio: number;
  /** The mean for one volume. */
  steps: number;
  pretrainingSeconds: number;
  /** The sum of the volumes' training times, or of all their time if they are packed. */
  encodingSeconds: number;
  /** The finished models, then the table and the picture. */
  files: string[];
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** A constant volume takes no steps and is exact. A packed one may take none and not be. */
function isLossy({ steps, rmse }: VolumeResult): boolean {
  return steps > 0 || rmse > 0;
}

/** For a CSV table. */
export function rounded(value: number): number {
  return significant(value, 6);
}

export async function summarise(plan: Plan, workspace: Workspace): Promise<VolumeRun> {
  const volumes: VolumeResult[] = [];
  const unfinished: number[] = [];
  for (const member of plan.members) {
    const result = await workspace.finished(member);
    if (result) volumes.push(result);
    else unfinished.push(member.step);
  }
  const models = plan.members.flatMap((member) => (unfinished.includes(member.step) ? [] : workspace.model(member)));
  const trained = volumes.filter(isLossy);
  const scores = (trained.length > 0 ? trained : volumes).map(({ psnr }) => psnr);
  return {
    output: workspace.output,
    name: plan.name ?? volumes[0]?.source ?? '',
    ...{ method: plan.method, variant: plan.variant, volumes, unfinished },
    psnr: sum(scores) / scores.length || 0,
    ratio: (volumes.length * sourceBytes(plan)) / sum(volumes.map(({ bytes }) => bytes)) || 0,
    steps: Math.round(sum(trained.map(({ steps }) => steps)) / trained.length) || 0,
    pretrainingSeconds: (await workspace.finished('start'))?.seconds ?? 0,
    encodingSeconds: sum(volumes.map(({ seconds }) => seconds)),
    files: [...models, workspace.path('volumes.csv'), workspace.path('report.png')],
  };
}

type Slice = Comparison & { axes: Axis[] };

/** The middle slice across the shortest axis, or the last of equals. Voxels without data get the lowest value. */
export async function compareSlices(field: Field, voxels: Voxels, caption: string): Promise<Slice> {
  const { grid, data, range, isMissing } = voxels;
  const axis = grid.lastIndexOf(Math.min(...grid));
  const at = grid[axis] >> 1;
  const { size, kept, keptAxes, region } = planSubgrid(field.card, { slice: { ['xyz'[axis]]: at } });
  const decoded = (await render(field, { size, region })).data;
  const stride = product(grid.slice(0, axis));
  const truth = decoded.map((_, i) => data[(Math.floor(i / stride) * grid[axis] + at) * stride + (i % stride)]);
  const [shown, prediction] = [truth, decoded].map((values) => ({
    data: values.map((value) => (isMissing(value) ? range[0] : value)),
    size: kept,
    channels: 1,
  }));
  const axes = axesOf(field.card, undefined, keptAxes);
  return { caption: `${caption}slice ${'xyz'[axis]} = ${at}`, truth: shown, prediction, axes };
}

export function sliceFigure(title: string, slices: Slice[]): Figure {
  return new Figure(title).addComparisons(slices, ['Source', 'Decoded', 'Error'], slices[0].axes);
}

async function draw(plan: Plan, workspace: Workspace, run: VolumeRun): Promise<Uint8Array> {
  const done = plan.members.filter(({ step }) => !run.unfinished.includes(step));
  const count = Math.min(MAX_DRAWN, done.length);
  const comparisons: Slice[] = [];
  for (let i = 0; i < count; i++) {
    const member = done[Math.round((i * (done.length - 1)) / (count - 1 || 1))];
    const caption = plan.name ? `step ${member.step}, ` : '';
    const voxels = await readVoxels(member, plan.reading);
    const field = await openModel(workspace.model(member), { device: 'cpu' });
    comparisons.push(await compareSlices(field, voxels, caption).finally(() => field.close()));
  }
  const title = `${run.name}: ${run.psnr.toFixed(1)} dB (${PEAK}) at ${run.ratio.toFixed(1)}:1`;
  const figure = sliceFigure(title, comparisons);
  const trained = run.volumes.filter(isLossy);
  const series = [
    { label: run.variant ?? run.method, x: trained.map(({ step }) => step), y: trained.map(({ psnr }) => psnr) },
  ];
  if (trained.length > 1)
    addPlot(figure, { title: 'Each volume', xLabel: 'time step', yLabel: 'PSNR, dB', isCounted: true, series });
  return figure.toPng();
}

/** Writes volumes.csv and report.png for the volumes that are finished. */
export async function gather(plan: Plan, workspace: Workspace): Promise<VolumeRun> {
  const run = await summarise(plan, workspace);
  const header = ['step', 'source', 'model', 'bytes', 'ratio', 'psnr', 'rmse', 'max_error', 'steps', 'seconds'];
  const rows = run.volumes.map(({ step, source, model, bytes, ratio, psnr, rmse, maxError, steps, seconds }) => [
    ...[step, source, model, bytes],
    ...[ratio, psnr, rmse, maxError].map(rounded),
    ...[steps, rounded(seconds)],
  ]);
  await writeAtomic(workspace.path('volumes.csv'), encodeCsv(header, rows));
  if (rows.length > 0) await writeAtomic(workspace.path('report.png'), await draw(plan, workspace, run));
  return run;
}
