/**
 * A real standalone Flink cluster on loopback, for tests and benchmarks: a job manager and its task
 * managers, each a process. It knows nothing of Tidemark. Needs Java 17 and Maven.
 */
/// <reference types="node" />
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { findTool, resolveClasspath } from '../../../scripts/java/index.ts';
import { until } from '../until.ts';
import { freePorts, HOST } from './ports.ts';

const POM = fileURLToPath(new URL('../../../packages/flink/java/pom.xml', import.meta.url));
const JOB_MANAGER = 'org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint';
const TASK_MANAGER = 'org.apache.flink.runtime.taskexecutor.TaskManagerRunner';
const QUICK_START = ['-Xmx768m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-Xshare:auto'];
/** What Flink's own scripts open, for its serializers. */
const OPENS = ['lang', 'util', 'util.concurrent', 'io', 'net', 'nio', 'time'].map(
  (name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`,
);
const OUTPUT_LIMIT = 16 * 1024 * 1024;

type Configuration = Readonly<Record<string, string | number | boolean>>;

export interface FlinkOptions {
  /** The flags of every JVM, in place of those that favour a quick start over speed. */
  readonly jvmFlags?: readonly string[];
  /** Added to the class path of every JVM, as Flink's `lib` folder is. */
  readonly classpath?: string;
  /** 2 by default. */
  readonly taskManagers?: number;
  /** Of each task manager; 2 by default. */
  readonly slots?: number;
  /** Goes into Flink's `config.yaml`, over what is set here. */
  readonly configuration?: Configuration;
}

export interface FlinkProcess {
  /** A task manager's name in the REST API. */
  readonly id: string;
  readonly pid: number;
  readonly running: boolean;
  /** The last 16 MB that it printed. */
  readonly stdout: string;
  readonly stderr: string;
  /** Ends it with SIGKILL, and leaves its children alone. */
  kill(): Promise<void>;
}

export interface FlinkCluster {
  /** The REST endpoint. */
  readonly url: string;
  readonly jobManager: FlinkProcess;
  /** Every one started so far, killed ones too. */
  readonly taskManagers: readonly FlinkProcess[];
  /** Starts one more, and waits until it offers its slots. */
  addTaskManager(): Promise<FlinkProcess>;
  /** Calls the REST API, and rejects unless it succeeds. */
  rest<T>(path: string, init?: RequestInit): Promise<T>;
  /** Ends every process and removes their files. */
  close(): Promise<void>;
}

export async function startFlink(options: FlinkOptions = {}): Promise<FlinkCluster> {
  const { jvmFlags = QUICK_START, taskManagers: count = 2, slots = 2 } = options;
  const classpath = [await resolveClasspath(POM), options.classpath ?? []].flat().join(delimiter);
  const dir = await mkdtemp(join(tmpdir(), 'tidemark-flink-'));
  const java = [...jvmFlags, ...OPENS, `-Djava.io.tmpdir=${dir}`, '-cp', classpath];
  const ports = await freePorts('rpc', 'rest');
  const url = `http://${HOST}:${ports.rest}`;
  const processes: FlinkProcess[] = [];
  const taskManagers: FlinkProcess[] = [];
  const killAll = () => Promise.all(processes.map((each) => each.kill()));

  function launch(id: string, main: string, ...args: string[]): FlinkProcess {
    const started = startJvm(id, [...java, main, '--configDir', dir, ...args], dir);
    processes.push(started);
    return started;
  }
  async function rest<T>(path: string, init?: RequestInit): Promise<T> {
    const response = await fetch(url + path, { signal: AbortSignal.timeout(30_000), ...init });
    if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
    return (await response.json()) as T;
  }
  async function addTaskManager(): Promise<FlinkProcess> {
    const id = `tm-${taskManagers.length}`;
    const added = launch(id, TASK_MANAGER, `-Dtaskmanager.resource-id=${id}`);
    taskManagers.push(added);
    const pair = [processes[0]!, added];
    const log = () => pair.map(({ stdout, stderr }) => stdout + stderr).join('\n');
    async function registered(): Promise<boolean> {
      if (!pair.every(({ running }) => running)) throw new Error(`Flink did not start:\n${log()}`);
      await setTimeout(100);
      type Listing = { taskmanagers: { id: string; slotsNumber: number }[] };
      const listing = await rest<Listing>('/taskmanagers').catch(() => undefined);
      return !!listing?.taskmanagers.some((each) => each.id === id && each.slotsNumber > 0);
    }
    await until(registered, () => `${id} to register:\n${log()}`, 180_000);
    return added;
  }
  async function close(): Promise<void> {
    process.off('exit', killAll);
    await killAll();
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
  }

  process.once('exit', killAll);
  try {
    // JSON is YAML.
    const all = { ...configuration(ports, slots), ...options.configuration };
    await writeFile(join(dir, 'config.yaml'), JSON.stringify(all));
    const jobManager = launch('jm', JOB_MANAGER);
    await Promise.all(Array.from({ length: count }, addTaskManager));
    return { url, jobManager, taskManagers, addTaskManager, rest, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function startJvm(id: string, args: string[], cwd: string): FlinkProcess {
  const child = spawn(findTool('java'), args, { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const jvm = {
    id,
    pid: child.pid!,
    stdout: '',
    stderr: '',
    get running() {
      return child.exitCode === null && child.signalCode === null;
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
  child.once('error', (error) => (jvm.stderr += error.message));
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      jvm[name] += text;
      if (jvm[name].length > 2 * OUTPUT_LIMIT) jvm[name] = jvm[name].slice(-OUTPUT_LIMIT);
    });
  }
  return jvm;
}

/** The ports that are not named here are chosen by the system, on the same hosts. */
function configuration(ports: Record<'rpc' | 'rest', number>, slots: number): Configuration {
  return {
    'jobmanager.rpc.address': HOST,
    'jobmanager.rpc.port': ports.rpc,
    'jobmanager.bind-host': HOST,
    'rest.address': HOST,
    'rest.bind-address': HOST,
    'rest.port': ports.rest,
    'taskmanager.host': HOST,
    'taskmanager.bind-host': HOST,
    'taskmanager.numberOfTaskSlots': slots,
    // Flink's scripts work these out; without them each must be given.
    'taskmanager.cpu.cores': slots,
    'taskmanager.memory.task.heap.size': '512m',
    'taskmanager.memory.task.off-heap.size': '0m',
    'taskmanager.memory.managed.size': '16m',
    'taskmanager.memory.network.min': '64m',
    'taskmanager.memory.network.max': '64m',
    'taskmanager.memory.framework.heap.size': '128m',
    'taskmanager.memory.framework.off-heap.size': '128m',
    'taskmanager.memory.jvm-metaspace.size': '256m',
    'taskmanager.memory.jvm-overhead.min': '192m',
    'taskmanager.memory.jvm-overhead.max': '192m',
    // So that records and checkpoints cross between processes even at parallelism 2.
    'taskmanager.load-balance.mode': 'SLOTS',
    // A killed task manager is noticed by its refused connections, so a busy one may be slow.
    'heartbeat.interval': '500ms',
    'heartbeat.timeout': '30s',
    'cluster.registration.error-delay': '250ms',
    'cluster.registration.refused-registration-delay': '250ms',
    'cluster.registration.max-timeout': '1s',
    'pekko.ask.timeout': '60s',
    // The REST API answers from caches of this age.
    'web.refresh-interval': '100ms',
    'metrics.fetcher.update-interval': '250ms',
  };
}
