/** Builds Java projects: Maven resolves the class path of `pom.xml`, and javac compiles `src`. */
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rename, rm } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { runTool } from './tools.ts';

const BUILD_CLASSPATH = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';

/** A directory of what has been built, under names that follow from the inputs. */
export class JavaCache {
  readonly #root: string;
  readonly #beforeBuilding: () => Promise<void>;

  /** `beforeBuilding` is called whenever something is missing from the cache. */
  constructor(root: string, beforeBuilding = async () => {}) {
    this.#root = root;
    this.#beforeBuilding = beforeBuilding;
  }

  /** The class path of a pom's dependencies. Maven runs only if the pom is new or a jar is gone. */
  async classpath(pom: string): Promise<string> {
    const name = `classpath-${digest([await readFile(pom, 'utf8')])}`;
    const resolve = async () => {
      const directory = await this.entry(name, (into) => {
        const output = `-Dmdep.outputFile=${join(into, 'classpath')}`;
        return runTool('mvn', ['-B', '-q', '-f', pom, BUILD_CLASSPATH, output]);
      });
      return (await readFile(join(directory, 'classpath'), 'utf8')).trim();
    };
    const classpath = await resolve();
    if (classpath.split(delimiter).every((jar) => existsSync(jar))) return classpath;
    await rm(join(this.#root, name), { recursive: true, force: true });
    return resolve();
  }

  /** Returns the directory of a project's classes, and the class path of its dependencies. */
  async compile(project: string, flags: string[]): Promise<{ classes: string; classpath: string }> {
    const classpath = await this.classpath(join(project, 'pom.xml'));
    const sources = (await readdir(join(project, 'src'), { recursive: true }))
      .filter((file) => file.endsWith('.java'))
      .map((file) => join(project, 'src', file))
      .toSorted();
    const texts = await Promise.all(sources.map((file) => readFile(file, 'utf8')));
    const args = [...flags, '-proc:none', '-encoding', 'UTF-8', '-cp', classpath];
    const classes = await this.entry(`classes-${digest([...args, ...texts])}`, (into) =>
      runTool('javac', [...args, '-d', into, ...sources]),
    );
    return { classes, classpath };
  }

  /** A directory of the cache. It appears whole or not at all, so that several processes can share it. */
  async entry(name: string, fill: (directory: string) => Promise<unknown>): Promise<string> {
    const directory = join(this.#root, name);
    if (existsSync(directory)) return directory;
    await this.#beforeBuilding();
    await mkdir(this.#root, { recursive: true });
    const draft = await mkdtemp(join(this.#root, 'draft-'));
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
}

function digest(texts: string[]): string {
  return createHash('sha256').update(JSON.stringify(texts)).digest('hex').slice(0, 16);
}
