import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  interface ProvidedContext {
    /** A directory that all the workers of one run share. */
    runDir: string;
  }
}

export default function setup(project: TestProject): () => void {
  const runDir = realpathSync(mkdtempSync(join(tmpdir(), 'tidemark-run-')));
  project.provide('runDir', runDir);
  return () => rmSync(runDir, { recursive: true, force: true, maxRetries: 3 });
}
