// Made surface.json, and the fixtures that a run writes, from a built checkout of 5ebff6e:
//   npx tsx test/released/record.ts CHECKOUT
// It reaches into that checkout's modules, so it is of no use on a later one. Never run it to make a test pass.
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { changeSources, fixtures, hollowed, others, run, served, stopped, unpack } from './runs.ts';
import { commandTree, installIn, keysOf, routesOf, typeExports, valueExports } from './surface.ts';

const root = resolve(process.argv[2]);
const entry = join(root, 'dist/cli/main.js');
const kept = join(fixtures, 'released');
const [first, second] = [0, 1].map(() => realpathSync(mkdtempSync(join(tmpdir(), 'fieldcast-'))));

rmSync(join(kept, 'out'), { recursive: true, force: true });
cpSync(kept, first, { recursive: true });
const stopHalfway = `import { ProgressDisplay } from '${pathToFileURL(join(root, 'dist/cli/progress.js'))}';
  ProgressDisplay.prototype.progress = ({ fraction }) => fraction >= 0.7 && process.emit('SIGINT', 'SIGINT');`;
for (const { command } of Object.values(stopped)) {
  const { code, stderr } = await run(entry, first, command, ['--import', `data:text/javascript,${stopHalfway}`]);
  if (code !== 130) throw new Error(stderr);
}
changeSources(first, (path) => relative(first, path));
for (const path of hollowed.map((name) => join(first, name))) {
  const files = unzipSync(readFileSync(path));
  for (const [name, bytes] of Object.entries(files)) if (name.endsWith('.npy')) bytes.fill(0, bytes.indexOf(10) + 1);
  writeFileSync(`${path}.gz`, gzipSync(zipSync(files, { level: 0 })));
  rmSync(path);
}
cpSync(join(first, 'out'), join(kept, 'out'), { recursive: true });
for (const name of ['art.png', 'art.tif'])
  await run(entry, kept, `canvas --seed 11 --size 24x16 --network ws -o ${name}`);

unpack(second);
installIn(second, root);
const { result, document } = await served(entry, second);
const results = { serve: keysOf(result) };
// These depend on the machine, or on how a race or a search turns out.
const unstable = /\.race\.|members\[\]\.config\.|alternatives\[\]\.|\.remedy$/;
const resumed = Object.entries(stopped).map(([name, { command }]) => [`resume ${name}`, `${command} --resume`]);
for (const [name, command] of [...resumed, ...Object.entries(others)]) {
  const { code, stderr, result } = await run(entry, second, command);
  if (code && name !== 'a refusal') throw new Error(`${name}: ${stderr}`);
  results[name] = keysOf(result).filter((key) => !unstable.test(key));
}

// That release parses as soon as its entry point is imported.
let commands: string[];
createRequire(entry)('commander').Command.prototype.parseAsync = function () {
  commands = commandTree(this).filter((line) => !line.endsWith('=*'));
};
await import(pathToFileURL(entry).href);
const surface = {
  values: valueExports(second),
  types: typeExports(second),
  commands,
  routes: routesOf(document),
  results,
};
writeFileSync(join(import.meta.dirname, 'surface.json'), `${JSON.stringify(surface, null, 2)}\n`);
for (const folder of [first, second]) rmSync(folder, { recursive: true });
