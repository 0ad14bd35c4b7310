import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';

export const dataFolder = process.env.FIELDCAST_DATA ?? join(import.meta.dirname, '../../shared/data');

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Runs a script of bench/rivals, and parses the JSON that it prints. */
export function rival<T>(script: string, ...args: (string | number)[]): T {
  // By default glibc hands large blocks back to the system after every step, which halves PyTorch's speed.
  const env = { ...process.env, MALLOC_TRIM_THRESHOLD_: '4000000000', MALLOC_MMAP_THRESHOLD_: '4000000000' };
  const command = [join(import.meta.dirname, 'rivals', script), ...args.map(String)];
  return JSON.parse(execFileSync(process.env.FIELDCAST_PYTHON ?? 'python3', command, { env, encoding: 'utf8' }));
}

/** Runs the built command, and gives its times and the most memory that it held. */
export function measured(...args: string[]): { seconds: number; cpuSeconds: number; MB: number } {
  const probe = 'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';
  const command = ['--import', probe, join(import.meta.dirname, '../dist/cli/main.js'), ...args];
  const began = performance.now();
  const { status, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr.trim().split('\n').at(-1) ?? '');
  return {
    seconds: Math.round((performance.now() - began) / 100) / 10,
    cpuSeconds: Math.round((userCPUTime + systemCPUTime) / 1e5) / 10,
    MB: Math.round((1024 * maxRSS) / 1e6),
  };
}

export function peakMemory(...args: string[]): number {
  return measured(...args).MB;
}
