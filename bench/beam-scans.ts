/** The shared scans, each divided into the settings to train on and those to test on. */

import { join } from 'node:path';
import type { NdArray } from '../formats/array.ts';
import { readBytes, readTable } from '../formats/node/files.ts';
import { decodeNpy } from '../formats/npy.ts';
import { Random } from '../numerics/random.ts';
import type { Settings } from '../runtime/node/index.ts';
import { dataFolder } from './support.ts';

export type Scan = { images: NdArray; params: Settings[] };

async function read(set: string, prefix = ''): Promise<Scan> {
  const path = join(dataFolder, set, `${prefix}images.npy`);
  const { columns, rows } = await readTable(join(dataFolder, set, `${prefix}params.csv`));
  const params = Array.from({ length: rows }, (_, row) =>
    Object.fromEntries(columns.map(({ name, values }) => [name, Number(values[row])])),
  );
  return { images: decodeNpy(await readBytes(path), path), params };
}

function pick({ images, params }: Scan, keep: (row: number) => boolean): Scan {
  const [, height, width] = images.shape;
  const kept = params.filter((_, row) => keep(row));
  const data = images.data.filter((_, i) => keep(Math.floor(i / (height * width))));
  return { images: { data, shape: [kept.length, height, width] }, params: kept };
}

function divide(scan: Scan, isTest: (row: number) => boolean): Scan[] {
  return [pick(scan, (row) => !isTest(row)), pick(scan, isTest)];
}

/** Tests on these ranks, from 1, among the distinct quadrupole strengths. */
function byStrength(scan: Scan, ranks: number[]): Scan[] {
  const strengths = scan.params.map((settings) => settings.quad_k_per_m2);
  const sorted = [...new Set(strengths)].sort((a, b) => a - b);
  return divide(scan, (row) => ranks.includes(sorted.indexOf(strengths[row]) + 1));
}

function lastQuarter(scan: Scan): Scan[] {
  return divide(scan, (row) => row >= 0.75 * scan.params.length);
}

/** Tests on a random third of the mirror's focal stacks whose one actuator is at 0.015 V either way. */
function smallPokes(scan: Scan): Scan[] {
  const isSmall = (stack: number): boolean =>
    Object.values(scan.params[7 * stack]).some((value) => Math.abs(value) === 0.015);
  const stacks = [...new Array(scan.params.length / 7).keys()].filter(isSmall);
  const chosen = new Random('dm52').choose(stacks.length, Math.round(stacks.length / 3)).map((i) => stacks[i]);
  return divide(scan, (row) => chosen.includes(Math.floor(row / 7)));
}

export const splits: Record<string, () => Promise<Scan[]>> = {
  ebeam: async () => [await read('ebeam-octupole'), await read('ebeam-octupole', 'test-')],
  ebeam200: async () => [pick(await read('ebeam-octupole'), (row) => row < 200), await read('ebeam-octupole', 'test-')],
  awa: async () => byStrength(await read('awa-quad-scan'), [3, 7, 11, 15, 19]),
  async awaBlank() {
    const [training, test] = await splits.awa();
    const length = training.images.data.length / training.params.length;
    for (let row = 4; row < training.params.length; row += 9)
      training.images.data.fill(0, row * length, (row + 1) * length);
    return [training, test];
  },
  facet2: async () => byStrength(await read('facet2-beam-scan'), [4, 8]),
  clean: async () => lastQuarter(await read('ares-sim-clean')),
  camera: async () => lastQuarter(await read('ares-sim-camera')),
  coronagraph: async () => lastQuarter(await read('coronagraph-sim')),
  dm52: async () => smallPokes(await read('dm52-psf')),
  petra: async () => divide(await read('petra-ptychography'), (row) => row % 5 === 2),
};
