/** Finds and runs the tools of a JDK, and Maven. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { TidemarkError } from 'tidemark';

export type Tool = 'java' | 'javac' | 'jar' | 'mvn';

const OLDEST_JDK = 17;
const INSTALL = `Install a JDK (${OLDEST_JDK} or later) and Maven, such as with "apt-get install default-jdk-headless maven", and put them on the PATH or set JAVA_HOME and MAVEN_HOME.`;

/** The command for a tool: the one under `JAVA_HOME` or `MAVEN_HOME`, or else the one on the path. */
export function findTool(tool: Tool): string {
  const home = process.env[tool === 'mvn' ? 'MAVEN_HOME' : 'JAVA_HOME'];
  return home && existsSync(join(home, 'bin', tool)) ? join(home, 'bin', tool) : tool;
}

/** Runs a tool to its end and returns its standard output. A failure carries the last that it printed. */
export async function runTool(tool: Tool, args: string[], timeout = 600_000): Promise<string> {
  return (await outputsOf(tool, args, timeout)).stdout;
}

/** Refuses a tool that is missing or too old. */
export async function requireJdk(tool: 'java' | 'javac'): Promise<void> {
  // Java 8 knows only the flag with one dash, and answers on standard error.
  const { stdout, stderr } = await outputsOf(tool, ['-version'], 60_000);
  const version = /(?:version "|^javac )(?:1\.)?(\d+)/m.exec(stdout + stderr)?.[1];
  if (Number(version) < OLDEST_JDK) {
    const message = `${findTool(tool)} is from Java ${version}, which is too old. ${INSTALL}`;
    throw new TidemarkError('JAVA_TOO_OLD', message);
  }
}

async function outputsOf(tool: Tool, args: string[], timeout: number) {
  try {
    return await promisify(execFile)(findTool(tool), args, { timeout, maxBuffer: 256 << 20 });
  } catch (cause) {
    const { code, stdout = '', stderr = '' } = cause as Record<string, string | undefined>;
    if (code === 'ENOENT')
      throw new TidemarkError('JAVA_TOOL_MISSING', `${tool} was not found. ${INSTALL}`);
    const printed = (stdout + stderr).trim().slice(-8000) || String(cause);
    throw new TidemarkError('JAVA_TOOL_FAILED', `${tool} failed:\n${printed}`);
  }
}
