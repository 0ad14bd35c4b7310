/**
 * Training steps and rendering beside PyTorch, and beside the cores' peak. It takes about five minutes.
 * Usage: speed.ts [PATTERN of the jobs' names] [onnx|compiled|tensorflow]
 */
import { execFile, execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { BackendName } from '../trainer/engines/choose.ts';
import { jobs } from './speed/jobs.ts';
import { rival } from './support.ts';

/** GFLOPS, with every core busy at once. */
async function fusedMultiplyAddPeak(): Promise<number> {
  const folder = mkdtempSync(join(tmpdir(), 'fieldcast-'));
  const [source, program] = [join(import.meta.dirname, 'rivals/fma_peak.c'), join(folder, 'peak')];
  try {
    execFileSync('cc', ['-O2', '-march=native', '-ffp-contract=fast', source, '-o', program]);
    const cores = await Promise.all(Array.from({ length: availableParallelism() }, () => promisify(execFile)(program)));
    return cores.reduce((sum, { stdout }) => sum + Number(stdout), 0);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [pattern = '', backend = 'auto'] = process.argv.slice(2);
const peak = await fusedMultiplyAddPeak();
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, peak ${peak.toFixed(0)} GFLOPS`);
const table = [];
for (const job of jobs.filter(({ name }) => new RegExp(pattern).test(name))) {
  const ours = await job.milliseconds(backend as BackendName);
  const { eager, compiled } = rival<Record<'eager' | 'compiled', number>>('torch_speed.py', ...job.rival);
  table.push({
    job: job.name,
    'fieldcast ms': +ours.toFixed(1),
    'eager ms': +eager.toFixed(1),
    'compiled ms': +compiled.toFixed(1),
    'x eager': +(eager / ours).toFixed(2),
    'x compiled': +(compiled / ours).toFixed(2),
    '% of peak': Math.round((100 * 2 * job.multiplyAdds) / (1e6 * ours) / peak),
  });
}
console.table(table);
