/** Runs Java peers (Flink, Kafka) from Maven Central. Whatever is built is kept under `.cache/java`. */
import { delimiter } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JavaCache } from '../../packages/flink/src/build/java-cache.ts';

export { findTool, runTool } from '../../packages/flink/src/build/tools.ts';

const cache = new JavaCache(fileURLToPath(new URL('../../.cache/java', import.meta.url)));

/** The class path of a pom's dependencies. */
export function resolveClasspath(pom: string): Promise<string> {
  return cache.classpath(pom);
}

/** Compiles a project with every warning an error, and returns the class path to run it with. */
export async function compileProject(project: string): Promise<string> {
  const { classes, classpath } = await cache.compile(project, ['-Xlint:all', '-Werror']);
  return classes + delimiter + classpath;
}
