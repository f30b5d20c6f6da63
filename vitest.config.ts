import { defineConfig } from 'vitest/config';

const integration = '**/*.integration.test.ts';
const installed = '**/node_modules/**';

export default defineConfig({
  ssr: { resolve: { conditions: ['tidemark-source'] } },
  test: {
    // Nothing here patches globals, so test files share their workers and load the engine once.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 30_000,
    globalSetup: ['test/support/global-setup.ts'],
    projects: [
      {
        extends: true,
        test: { name: 'unit', include: ['**/*.test.ts'], exclude: [integration, installed] },
      },
      {
        extends: true,
        test: {
          name: 'integration',
          include: [integration],
          exclude: [installed],
          testTimeout: 300_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
});
