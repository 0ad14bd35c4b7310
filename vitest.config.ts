import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

// These start a browser, or many processes.
const slow = [
  'test/**/*.slow.test.ts',
  'test/cli/commands.test.ts',
  'test/server/faults.test.ts',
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
