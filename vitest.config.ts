import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// These start a browser or many processes, or train for long.
const slow = [
  'test/**/*.slow.test.ts',
  'test/cli/{commands,safety}.test.ts',
  'test/released/released.test.ts',
  'test/exporter/compiled.test.ts',
  'test/server/{examples,faults}.test.ts',
  'test/trainer/{compiled-methods,import}.test.ts',
  'test/trainer/burst/{network,training}.test.ts',
  'test/trainer/surrogate/{camera,train}.test.ts',
  'test/trainer/{canvas/fitting,volume/packed}.test.ts',
  'test/trainer/superres/{captures,fitting}.test.ts',
  'test/web-viewer/{burst,page,placement,search,volume}.test.ts',
];

// Importing the source anew for each file is a quarter of the quick tests' time, so they share their processes.
// A file that replaces something with `vi`, or switches to TensorFlow, gets a process of its own.
const alone = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((name) => `test/${name.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.test.ts') && /\bvi\.|needTensorflow/.test(readFileSync(path, 'utf8')));

export default defineConfig({
  test: {
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: [...slow, ...alone], isolate: false },
      },
      { extends: true, test: { name: 'alone', include: alone, exclude: slow } },
      { extends: true, test: { name: 'slow', include: slow } },
    ],
    pool: 'forks',
    // By default one core is kept free, which on two is half of them.
    maxWorkers: Math.min(4, availableParallelism()),
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
