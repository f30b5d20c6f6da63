/** Runs Java peers (Flink, Kafka) from Maven Central. Whatever is built is kept under `.cache/java`. */
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const CACHE = fileURLToPath(new URL('../../.cache/java', import.meta.url));
const BUILD_CLASSPATH = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';

type Tool = 'java' | 'javac' | 'mvn';

/** The command for a tool: the one under `JAVA_HOME` or `MAVEN_HOME`, or else the one on the path. */
export function findTool(tool: Tool): string {
  const home = process.env[tool === 'mvn' ? 'MAVEN_HOME' : 'JAVA_HOME'];
  return home && existsSync(join(home, 'bin', tool)) ? join(home, 'bin', tool) : tool;
}

/** Runs a tool to its end and returns its standard output. A failure carries all that it printed. */
export async function runTool(tool: Tool, args: string[], timeout = 600_000): Promise<string> {
  try {
    const options = { timeout, maxBuffer: 256 * 1024 * 1024 };
    return (await promisify(execFile)(findTool(tool), args, options)).stdout;
  } catch (cause) {
    const { code, stdout, stderr } = cause as { code?: unknown; stdout?: string; stderr?: string };
    const message =
      code === 'ENOENT'
        ? `${tool} was not found. Install a JDK (17 or later) and Maven, such as with "apt-get install default-jdk-headless maven".`
        : `${tool} failed:\n${`${stdout}${stderr}`.slice(-8000)}`;
    throw new Error(message, { cause });
  }
}

/** The class path of a pom's dependencies. Maven runs only if the pom is new or a jar is gone. */
export async function resolveClasspath(pom: string): Promise<string> {
  const name = `classpath-${digest([await readFile(pom, 'utf8')])}`;
  const resolve = async () => {
    const directory = await cached(name, (into) => {
      const output = `-Dmdep.outputFile=${join(into, 'classpath')}`;
      return runTool('mvn', ['-B', '-q', '-f', pom, BUILD_CLASSPATH, output]);
    });
    return (await readFile(join(directory, 'classpath'), 'utf8')).trim();
  };
  const classpath = await resolve();
  if (classpath.split(delimiter).every((jar) => existsSync(jar))) return classpath;
  await rm(join(CACHE, name), { recursive: true, force: true });
  return resolve();
}

/**
 * Compiles the sources under a project's `src` against its `pom.xml`, with every warning an error.
 * Returns the class path to run them with.
 */
export async function compileProject(project: string): Promise<string> {
  const classpath = await resolveClasspath(join(project, 'pom.xml'));
  const sources = (await readdir(join(project, 'src'), { recursive: true }))
    .filter((file) => file.endsWith('.java'))
    .map((file) => join(project, 'src', file))
    .toSorted();
  const texts = await Promise.all(sources.map((file) => readFile(file, 'utf8')));
  const flags = ['-Xlint:all', '-Werror', '-proc:none', '-encoding', 'UTF-8', '-cp', classpath];
  const classes = await cached(`classes-${digest([...flags, ...texts])}`, (into) =>
    runTool('javac', [...flags, '-d', into, ...sources]),
  );
  return classes + delimiter + classpath;
}

/** A directory of the cache. It appears whole or not at all, so that several processes can share it. */
async function cached(name: string, fill: (directory: string) => Promise<unknown>) {
  const directory = join(CACHE, name);
  if (existsSync(directory)) return directory;
  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(join(CACHE, 'draft-'));
  try {
    await fill(draft);
    await rename(draft, directory);
  } catch (error) {
    if (!existsSync(directory)) throw error;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return directory;
}

function digest(texts: string[]): string {
  return createHash('sha256').update(JSON.stringify(texts)).digest('hex').slice(0, 16);
}
