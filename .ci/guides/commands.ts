/** Takes the commands out of a guide, and makes them small. */
const STEPS = 10;
const MAX_SIDE = 96;

/** The `fieldcast` and `curl` commands of a guide's `sh` blocks, in order, as shell text. */
export function commandsOf(markdown: string): string[] {
  return [...markdown.matchAll(/^```sh\n(.*?)^```/gms)]
    .flatMap(([, block]) => block.replaceAll('\\\n', ' ').split(/\n| && /))
    .map((line) =>
      line
        .replace(/\s+# .*/, '')
        .replace(/^(npx |exec node_modules\/\.bin\/)/, '')
        .trim(),
    )
    .filter((line) => /^(fieldcast|curl) /.test(line));
}

export function whySkipped(command: string): string | undefined {
  if (/--device (cuda|webgpu)/.test(command)) return 'it needs a GPU';
  return /\b(bpn|SyntheticBurstVal|experiment\.yml)\b/.test(command) ? 'it needs a published test set' : undefined;
}

function smallSize(size: string): string {
  const sides = size.split('x').map(Number);
  const factor = Math.min(1, (sides.length > 2 ? MAX_SIDE / 4 : MAX_SIDE) / Math.max(...sides));
  return sides.map((side) => Math.ceil(side * factor)).join('x');
}

/** @param help the command's --help, which tells whether it trains */
export function shrink(command: string, help: string): string {
  const small = command
    .replace(/(?<=--size )\d+(x\d+)*/, smallSize)
    .replace(/(?<=--(frames|count) )\d+/g, (count) => String(Math.min(8, Number(count))))
    // Nothing is submitted to a cluster that this machine may belong to. The tests have one of their own.
    .replace(/ --slurm| --sbatch[= ]\S+/g, '');
  if (small.startsWith('fieldcast serve')) return `${small} --host 127.0.0.1 --port 0 --workers 1 --json`;
  if (small.startsWith('fieldcast view')) return `${small} --no-open --json`;
  if (!/^ +--steps /m.test(help) || small.includes('--task')) return small;
  const ending = small.startsWith('fieldcast demo') ? ' --no-serve' : '';
  return `${small.replace(/ --(time|steps|threads) \S+/g, '')} --steps ${STEPS} --threads 1${ending}`;
}
