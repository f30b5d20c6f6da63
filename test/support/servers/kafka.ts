/** A real Kafka broker on loopback, for tests and benchmarks. Needs Java 17 and Maven. */
/// <reference types="node" />
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findTool, resolveClasspath, runTool } from '../../../scripts/java/index.ts';
import { until } from '../until.ts';
import { freePorts, HOST } from './ports.ts';

const POM = fileURLToPath(new URL('kafka/pom.xml', import.meta.url));
const JVM = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
const STORE_PASSWORD = 'throwaway';

/** The one account of the secure listener. */
export const KAFKA_ACCOUNT = { username: 'tester', password: 'throwaway' };

export interface KafkaBroker {
  /** The plain listener, as `host:port`. */
  readonly address: string;
  /** The listener that asks for TLS, and for SASL with PLAIN or SCRAM. */
  readonly secureAddress: string;
  /** The secure listener's self-signed certificate. */
  readonly ca: string;
  /** Holds a folder for each partition. */
  readonly logDir: string;
  /** Ends the broker with SIGKILL, and keeps its data. */
  kill(): Promise<void>;
  /** Starts it again on the same ports. */
  start(): Promise<void>;
  /** Freezes it, so that it answers nothing, until the returned function is called. */
  stall(): () => void;
  /** Ends it and removes its data. */
  close(): Promise<void>;
}

export async function startKafka(): Promise<KafkaBroker> {
  const java = [...JVM, '-cp', await resolveClasspath(POM)];
  const dir = await mkdtemp(join(tmpdir(), 'tidemark-kafka-'));
  const ports = await freePorts('plain', 'secure', 'controller');
  const config = join(dir, 'server.properties');
  let child: ChildProcess | undefined;
  const running = () => child?.exitCode === null && child.signalCode === null;
  const killNow = () => void child?.kill('SIGKILL');

  async function start(): Promise<void> {
    let log = '';
    child = spawn(findTool('java'), [...java, 'kafka.Kafka', config], { cwd: dir });
    for (const output of [child.stdout!, child.stderr!]) {
      output.setEncoding('utf8').on('data', (text: string) => (log = (log + text).slice(-50_000)));
    }
    const started = () => log.includes('Kafka Server started');
    await until(
      () => started() || !running(),
      () => `Kafka to start:\n${log}`,
      120_000,
    );
    if (!running()) throw new Error(`Kafka did not start:\n${log}`);
  }
  async function kill(): Promise<void> {
    if (!running()) return;
    killNow();
    await once(child!, 'close');
  }
  function stall(): () => void {
    child!.kill('SIGSTOP');
    return () => void child!.kill('SIGCONT');
  }
  async function close(): Promise<void> {
    process.off('exit', killNow);
    await kill();
    await rm(dir, { recursive: true, force: true });
  }

  process.once('exit', killNow);
  try {
    await writeFile(config, properties(dir, ports));
    await Promise.all([formatStorage(java, config), makeKeyStore(dir)]);
    await start();
    const [address, secureAddress] = [`${HOST}:${ports.plain}`, `${HOST}:${ports.secure}`];
    const ca = await certificateOf(dir);
    return { address, secureAddress, ca, logDir: join(dir, 'log'), kill, start, stall, close };
  } catch (error) {
    await close();
    throw error;
  }
}

type Ports = Record<'plain' | 'secure' | 'controller', number>;

function formatStorage(java: string[], config: string): Promise<string> {
  const { username, password } = KAFKA_ACCOUNT;
  const accounts = [256, 512].map(
    (bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${username},password=${password}]`,
  );
  const format = ['format', '--cluster-id', 'dGlkZW1hcmstdGVzdGluZw', '--config', config];
  return runTool('java', [...java, 'kafka.tools.StorageTool', ...format, ...accounts]);
}

function keytool(dir: string, ...args: string[]): Promise<string> {
  const store = ['-keystore', join(dir, 'keys.p12'), '-storepass', STORE_PASSWORD];
  return runTool('java', [...JVM, 'sun.security.tools.keytool.Main', ...args, ...store]);
}

const makeKeyStore = (dir: string) =>
  keytool(dir, '-genkeypair', '-keyalg', 'EC', '-dname', 'CN=broker', '-ext', `SAN=ip:${HOST}`);

const certificateOf = (dir: string) => keytool(dir, '-exportcert', '-rfc');

function properties(dir: string, { plain, secure, controller }: Ports): string {
  const { username, password } = KAFKA_ACCOUNT;
  const login = 'org.apache.kafka.common.security';
  const listeners = `PLAINTEXT://${HOST}:${plain},SECURE://${HOST}:${secure}`;
  return `
process.roles=broker,controller
node.id=1
log.dirs=${join(dir, 'log').replaceAll('\\', '/')}
listeners=${listeners},CONTROLLER://${HOST}:${controller}
advertised.listeners=${listeners}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@${HOST}:${controller}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL,CONTROLLER:PLAINTEXT
ssl.keystore.type=PKCS12
ssl.keystore.location=keys.p12
ssl.keystore.password=${STORE_PASSWORD}
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
listener.name.secure.plain.sasl.jaas.config=${login}.plain.PlainLoginModule required user_${username}="${password}";
listener.name.secure.scram-sha-256.sasl.jaas.config=${login}.scram.ScramLoginModule required;
listener.name.secure.scram-sha-512.sasl.jaas.config=${login}.scram.ScramLoginModule required;
# On, so that a test can show that a misspelt topic is not created.
auto.create.topics.enable=true
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
group.initial.rebalance.delay.ms=0
# Test records have timestamps near 0, which retention would delete.
log.retention.ms=-1
log.cleaner.dedupe.buffer.size=4194304
log.index.size.max.bytes=65536
num.network.threads=1
num.io.threads=2
# A killed broker may register again only once its session has lapsed.
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
`;
}
