/** Finds out what works here. Each check has a process of its own, since a native library may crash or hang. */

import { fork } from 'node:child_process';
import { packageFile } from '../../../runtime/node/package.ts';
import { checks } from './checks.ts';

const TIMEOUT_MS = 120_000;

interface Outcome {
  works: boolean;
  detail: string;
  remedy?: string;
}

export interface Finding extends Outcome {
  name: string;
  purpose: string;
  required: boolean;
}

function probe(name: string): Promise<Outcome> {
  const child = fork(packageFile('dist/cli/commands/doctor/probe.js'), [name], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  return new Promise((resolve, reject) => {
    child.once('message', resolve).once('error', reject);
    child.once('close', (code, signal) => {
      const detail = child.killed ? `no answer in ${TIMEOUT_MS / 1000} s` : `it crashed (${signal ?? `exit ${code}`})`;
      resolve({ works: false, detail, remedy: 'install it again, and update its driver if it has one' });
    });
  });
}

export function diagnose(): Promise<Finding[]> {
  return Promise.all(
    Object.entries(checks).map(async ([name, { purpose, required = false }]) => ({
      name,
      purpose,
      required,
      ...(await probe(name)),
    })),
  );
}
