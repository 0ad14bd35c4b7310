import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { cpuQuota, usableCores, withThreads } from '../../runtime/node/cores.ts';
import { scratchFolder } from '../support/needs.ts';

const folder = scratchFolder();

it.each([
  [1.5, '0::/', { 'cpu.max': '150000 100000\n' }],
  [2, '0::/jobs/7', { 'jobs/cpu.max': '200000 100000', 'jobs/7/cpu.max': 'max 100000' }],
  [
    3,
    '4:cpuset:/\n3:cpu,cpuacct:/docker/1',
    { 'cpu,cpuacct/cpu.cfs_quota_us': '150000', 'cpu,cpuacct/cpu.cfs_period_us': '50000' },
  ],
  [Infinity, '1:cpu:/', { 'cpu/cpu.cfs_quota_us': '-1', 'cpu/cpu.cfs_period_us': '100000' }],
])('reads a quota of %d cores', (cores, groups, limits) => {
  const root = mkdtempSync(join(folder, 'root-'));
  const files = Object.entries(limits).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
  for (const [name, text] of [['proc/self/cgroup', `${groups}\n`], ...files]) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  expect(cpuQuota(root)).toBe(cores);
});

it('keeps the threads of runs that overlap apart', async () => {
  const later = (threads) => withThreads(threads, () => new Promise(setImmediate).then(usableCores));
  expect(await Promise.all([101, 102, undefined].map(later))).toEqual([101, 102, usableCores()]);
});
