/**
 * Each guide runs from top to bottom in an empty folder of its own.
 * Its `curl` commands go to the service it started.
 */
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '../../formats/errors.ts';
import { commandsOf, shrink, whySkipped } from './commands.ts';
import { inputs } from './inputs.ts';

const root = resolve(import.meta.dirname, '../..');
const entry = join(root, 'dist/cli/main.js');
const TIMEOUT_MS = 180_000;
const SERVICE = 'http://127.0.0.1:8000';
const PRELUDE = `fieldcast() { exec "$NODE" "$ENTRY" "$@"; }
  curl() { command curl --silent --show-error --fail-with-body --noproxy '*' "$@"; }`;
const env = { ...process.env, NODE: process.execPath, ENTRY: entry };
const helps = new Map<string, string>();

function helpOf(command: string): string {
  const name = /^fieldcast ((train )?[\w-]+)/.exec(command)?.[1];
  if (!name) return '';
  if (!helps.has(name))
    helps.set(name, String(spawnSync(process.execPath, [entry, ...name.split(' '), '--help']).stdout));
  return helps.get(name) ?? '';
}

async function provide(command: string, folder: string): Promise<void> {
  for (const word of command.replace(/ (-o|--output) \S+/, '').split(/[\s@'"]+/)) {
    const name = word.replace(/\/$/, '');
    if (Object.hasOwn(inputs, name) && !existsSync(join(folder, name))) await inputs[name](join(folder, name));
  }
}

function run(command: string, cwd: string): void {
  const options = { cwd, env, timeout: TIMEOUT_MS, killSignal: 'SIGKILL' as const, maxBuffer: 2 ** 28 };
  const { status, signal, stdout, stderr } = spawnSync('bash', ['-c', `${PRELUDE}\n${command}`], options);
  if (status !== 0) throw new Error(`It ended with ${signal ?? status}.\n${stderr}${stdout}`);
  const output = / (?:-o|--output) (\S+)/.exec(command)?.[1];
  if (output && !existsSync(join(cwd, output))) throw new Error(`It did not write ${output}.`);
}

function start(command: string, cwd: string, services: ChildProcess[]): Promise<string> {
  const child = spawn('bash', ['-c', `${PRELUDE}\n${command}`], { cwd, env, timeout: TIMEOUT_MS });
  services.push(child);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  return new Promise((started, failed) => {
    child.stdout.once('data', (text) => started(JSON.parse(text).url));
    child.once('close', () => failed(new Error(log)));
  });
}

/** Stops at the first failure, since later commands need what earlier ones wrote. */
async function check(guide: string, counts: Record<string, number>): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'fieldcast-guide-'));
  const services: ChildProcess[] = [];
  let url: string | undefined;
  for (const written of commandsOf(readFileSync(join(root, 'docs', `${guide}.md`), 'utf8'))) {
    const isCurl = written.startsWith('curl');
    const reason = isCurl && !(url && written.includes(SERVICE)) ? 'it is not for our service' : whySkipped(written);
    if (reason) {
      console.log(`${guide}: skipped, since ${reason}: ${written}`);
      counts.skipped++;
      continue;
    }
    const command = isCurl ? written.replaceAll(SERVICE, url ?? '') : shrink(written, helpOf(written));
    const began = performance.now();
    try {
      await provide(command, folder);
      if (/^fieldcast (serve|view)/.test(command)) url = await start(command, folder, services);
      else run(command, folder);
      console.log(`${guide}: ${((performance.now() - began) / 1000).toFixed(1)} s: ${command}`);
      counts.passed++;
    } catch (error) {
      console.error(`${guide}: FAILED: ${command}\n${messageOf(error)}\nMissing inputs go in .ci/guides/inputs.ts.`);
      counts.failed++;
      break;
    }
  }
  for (const child of services) if (child.kill()) await once(child, 'close');
  rmSync(folder, { recursive: true });
}

const all = readdirSync(join(root, 'docs')).flatMap((file) => /^(?!figures)(.*)\.md$/.exec(file)?.[1] ?? []);
const counts = { passed: 0, failed: 0, skipped: 0 };
for (const guide of process.argv.length > 2 ? process.argv.slice(2) : all) await check(guide, counts);
console.log(`guides: ${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`);
process.exitCode = counts.failed > 0 || counts.passed === 0 ? 1 : 0;
