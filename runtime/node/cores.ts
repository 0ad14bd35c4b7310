/** How many cores work may use. Node 20's own count does not know of a container's CPU quota. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const chosen = new AsyncLocalStorage<number>();

function textAt(...path: string[]): string {
  try {
    return readFileSync(join(...path), 'utf8').trim();
  } catch {
    return '';
  }
}

/** The cores' worth of time that this process's control groups and their parents allow, in either version of them. */
export function cpuQuota(root = '/'): number {
  const memberships = textAt(root, 'proc/self/cgroup').matchAll(/^\d+:((?:\w+,)*cpu(?:,\w+)*|):(.*)$/gm);
  const quotas = [...memberships].flatMap(([, controllers, group]) =>
    group.split('/').map((_, depth, names) => {
      const folder = join(root, 'sys/fs/cgroup', controllers, ...names.slice(0, depth + 1));
      const [quota, period] = controllers
        ? [textAt(folder, 'cpu.cfs_quota_us'), textAt(folder, 'cpu.cfs_period_us')]
        : textAt(folder, 'cpu.max').split(' ');
      return Number(quota) / Number(period);
    }),
  );
  return Math.min(...quotas.filter((quota) => quota > 0));
}

export function usableCores(): number {
  return chosen.getStore() ?? Math.min(availableParallelism(), Math.ceil(cpuQuota()));
}

/** Makes `threads`, if given, the number of usable cores for everything that `work` starts. */
export function withThreads<T>(threads: number | undefined, work: () => T): T {
  return threads ? chosen.run(threads, work) : work();
}
