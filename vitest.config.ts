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

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: slow } },
      { extends: true, test: { name: 'slow', include: slow } },
    ],
    pool: 'forks',
    // By default one core is kept free, which on two is half of them.
    maxWorkers: Math.min(4, availableParallelism()),
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
