// One file, so that all its tests take turns on one cluster.
import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { loopbackServer, ROOT } from '../../../test/support/index.ts';
import { writeWorkload } from '../../../test/support/kill/workload.ts';
import { startFlink, type FlinkCluster } from '../../../test/support/servers/flink.ts';
import { KafkaTopics } from '../../../test/support/servers/kafka-topics.ts';
import { startKafka } from '../../../test/support/servers/kafka.ts';
import { startRedis } from '../../../test/support/servers/redis.ts';
import { CHECKPOINTS, project, type Submitted } from './cluster/project.ts';

let cluster: FlinkCluster;
beforeAll(async () => void (cluster = await startFlink()));
afterAll(() => cluster?.close());

const range = (length: number) => Array.from({ length }, (_, n) => n);

/** Kills the task manager that is the parent of this Node process, and starts another. */
async function killTaskManagerOf({ parent }: { parent: number }) {
  await cluster.taskManagers.find(({ pid }) => pid === parent)!.kill();
  await cluster.addTaskManager();
}

describe('the same results as on one thread', () => {
  test('word count, fraud rules and sessions, with their names and counts in Flink', async () => {
    const text = join(ROOT, 'examples/word-count/opticks.txt');
    const [here, there] = [project(cluster), project(cluster)];
    const job = await there.submit('examples', '-p', '2', '--', '--text', text);
    await here.runOnOneThread('examples', '--', '--text', text);
    await job.finished();
    for (const sink of ['words', 'alerts', 'sessions']) {
      expect(here.lines(sink).length).toBeGreaterThan(4000);
      expect(there.lines(sink)).toEqual(here.lines(sink));
    }

    const { vertices } = await job.details();
    const vertex = (name: string) => vertices.find((each) => each.name.includes(name))!;
    const words = here.lines('words').length;
    expect(vertex('text').metrics['write-records']).toBe(words);
    expect(vertex('count words')).toMatchObject({
      parallelism: 2,
      metrics: { 'read-records': words },
    });
    expect(vertex('sessions').metrics['read-records']).toBe(10_000);
    // Both subtasks get each of the four changes.
    expect(vertex('apply rules').metrics['read-records']).toBe(10_000 + 2 * 4);
  });

  test('every kind of state goes from parallelism 1 to 3 through a savepoint', async () => {
    const [here, there] = [project(cluster, { rest: '', end: '' }), project(cluster)];
    const first = await there.submit('features', ...CHECKPOINTS, '--savepoint-on-stop', 'saved');
    await here.runOnOneThread('features');
    // 200 events, and the timers of the first 49.
    await first.waitFor(() => there.lines('sums').length === 249);

    // The chain is one vertex, whose operators have counts of their own.
    const { id } = (await first.details()).vertices.find(({ name }) => name.includes('sums'))!;
    const counted = async (metric: string) =>
      (await first.rest<{ value: string }[]>(`/vertices/${id}/metrics?get=0.${metric}`))[0]?.value;
    await first.waitFor(async () => (await counted('sums.numRecordsIn')) === '200');

    const savepoint = await first.stopInto('saved');
    expect(there.lines('sums')).toHaveLength(249);
    expect(there.lines('restored')).toEqual([]);

    there.open('rest');
    const second = await there.submit(
      'features',
      ...CHECKPOINTS,
      '-p',
      '3',
      '--from-savepoint',
      savepoint,
    );
    const timers = () => there.lines('restored').filter((line) => line.startsWith('timer'));
    await second.waitFor(() => timers().length === 7);
    there.open('end');
    await second.finished();
    for (const sink of ['sums', 'joined', 'mixed']) {
      expect(here.lines(sink).length).toBeGreaterThan(300);
      expect(there.lines(sink)).toEqual(here.lines(sink));
    }
    const due = range(7).flatMap((n) => [
      `dealt ${n}`,
      `timer k${n}`,
      ...range(3).map(() => `shared ${n}`),
    ]);
    expect(there.lines('restored')).toEqual(due.sort());
  });

  test('sockets, a log and Redis, with take, idleness and alignment across processes', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    for (const data of ['redis 1', 'redis 2']) await redis.client.xAdd('in', '*', { data });
    let received = '';
    const from = await loopbackServer((socket) => socket.write('socket 1\nsocket 2\n'));
    const to = await loopbackServer((socket) => socket.on('data', (data) => (received += data)));
    const there = project(cluster, { 'app.log': 'log 1\n' });
    const params = [`--from=${from.address.port}`, `--to=${to.address.port}`, `--url=${redis.url}`];
    const job = await there.submit('live', '-p', '2', ...CHECKPOINTS, '--', ...params);

    await job.waitFor(() => received.includes('log 1'));
    appendFileSync(join(there.dir, 'app.log'), 'log 2\n');
    const texts = ['log 1', 'log 2', 'redis 1', 'redis 2', 'socket 1', 'socket 2'];
    await job.waitFor(() => received.split('\n').length > texts.length);
    expect(received.trim().split('\n').sort()).toEqual(texts);
    await job.waitFor(() => from.connections[0]!.destroyed);

    await job.waitFor(() => there.lines('sums').includes('6'));
    await job.waitFor(() => there.lines('ticks').length >= 100);
    await job.checkpointed(3);
    const ticks = there.lines('ticks').length;
    await job.checkpointed(3);
    expect(there.lines('ticks')).toHaveLength(ticks);
    expect(ticks).toBeLessThan(2500);
    there.open('rest');
    there.open('end');
    await job.finished();

    expect(new Set(there.lines('ticks')).size).toBe(5000);
    const entries = await redis.client.xRange('out', '-', '+');
    expect(entries.map(({ message }) => message.data).sort()).toEqual(texts);
    expect((await redis.client.xPending('in', 'job')).pending).toBe(0);
    const printed = cluster.taskManagers.map(({ stdout }) => stdout).join('');
    for (const text of texts) expect(printed).toContain(text);
  });
});

describe('the file sink publishes each line exactly once', () => {
  const SINKS = ['short', 'long'];

  function payments() {
    const there = project(cluster);
    const due = writeWorkload(there.dir, 1, 5000);
    const earlier: Record<string, string>[] = [];
    return {
      there,
      /** Waits until a checkpoint has published totals from timers, and more output is under way. */
      async midway(this: void, job: Submitted) {
        await job.waitFor(() => there.lines('short').some((line) => line.startsWith('period')));
        await job.waitFor(() => there.outputFiles('short').hidden.length > 0);
        expect(there.lines('short').length).toBeLessThan(due.length * 0.9);
        earlier.push(there.outputFiles('short').published);
        return (await job.waitFor(async () => (await job.checkpoints()).latest.completed)).id;
      },
      async runToEnd(this: void, job: Submitted) {
        there.open('rest');
        await job.finished();
        for (const sink of SINKS) {
          expect(there.lines(sink)).toEqual(due);
          expect(there.outputFiles(sink).hidden).toEqual([]);
        }
        for (const files of earlier)
          expect(there.outputFiles('short').published).toMatchObject(files);
      },
    };
  }

  async function expectRestored(job: Submitted, checkpoint: number) {
    const restored = await job.waitFor(async () => (await job.checkpoints()).latest.restored);
    expect(restored.id).toBeGreaterThanOrEqual(checkpoint);
  }

  test('when a task manager is killed', async () => {
    const { there, midway, runToEnd } = payments();
    const job = await there.submit('payments', '-p', '2', ...CHECKPOINTS);
    const checkpoint = await midway(job);
    const before = there.nodes();
    expect(new Set(before.map(({ parent }) => parent)).size).toBe(2);
    await killTaskManagerOf(before[0]!);
    await expectRestored(job, checkpoint);
    await runToEnd(job);
  });

  test('when a Node process is killed', async () => {
    const { there, midway, runToEnd } = payments();
    const job = await there.submit('payments', '-p', '2', ...CHECKPOINTS);
    const checkpoint = await midway(job);
    const managers = cluster.taskManagers.map(({ pid }) => pid);
    process.kill(there.nodes().findLast(({ parent }) => managers.includes(parent))!.pid, 'SIGKILL');
    await expectRestored(job, checkpoint);
    expect(JSON.stringify(await job.rest('/exceptions'))).toMatch(/SIGKILL|137/);
    await runToEnd(job);
  });

  test('when the job is stopped with a savepoint at parallelism 2 and resumed at 3', async () => {
    const { there, midway, runToEnd } = payments();
    const first = await there.submit(
      'payments',
      '-p',
      '2',
      ...CHECKPOINTS,
      '--savepoint-on-stop',
      'saved',
    );
    await midway(first);
    const savepoint = await first.stopInto('saved');
    for (const sink of SINKS) expect(there.outputFiles(sink).hidden).toEqual([]);
    expect(there.lines('long')).toEqual(there.lines('short'));
    expect(there.lines('short').length).toBeLessThan(20_000);

    const second = await there.submit(
      'payments',
      '-p',
      '3',
      ...CHECKPOINTS,
      '--from-savepoint',
      savepoint,
    );
    await runToEnd(second);
    expect(readdirSync(join(there.dir, 'out/short')).join()).toContain('part-2-');
  });

  test('from Kafka, when one subtask restarts and the other goes on', async () => {
    const broker = await startKafka();
    const topics = new KafkaTopics(broker.address);
    onTestFinished(() => topics.close().finally(() => broker.close()));
    const topic = await topics.create(4);
    const entries = range(8000).map((n) => ({ value: String(n), partition: n % 4 }));
    const there = project(cluster);
    const params = [`--brokers=${broker.address}`, `--topic=${topic}`];
    const job = await there.submit('topic', '-p', '2', ...CHECKPOINTS, '--', ...params);
    await topics.write(topic, entries.slice(0, 4000));
    await job.waitFor(() => there.lines('copy').length === 4000);
    const [victim, survivor] = there.nodes();
    await topics.write(topic, entries.slice(4000, 6000));
    process.kill(victim!.pid, 'SIGKILL');
    await topics.write(topic, entries.slice(6000));
    await expectRestored(job, 1);
    await job.waitFor(() => there.lines('copy').length >= entries.length);
    expect(there.nodes()).toContainEqual(survivor);
    await job.stopInto('checkpoints');
    expect(there.lines('copy')).toEqual(entries.map(({ value }) => value).sort());
    expect(await topics.committed('job')).toEqual([2000n, 2000n, 2000n, 2000n]);
  });
});

describe('the savepoint of the first release', () => {
  function withSavepoint() {
    const there = project(cluster, { rest: '', end: '' });
    const savepoint = join(there.dir, 'saved');
    cpSync(new URL('cluster/savepoint-v1', import.meta.url), savepoint, { recursive: true });
    return { there, resume: ['--from-savepoint', savepoint] };
  }
  const totals = ['total ebb 1600 1+2', 'total neap 2000 1+2'];

  test('resumes with its positions, windows, timers and state', async () => {
    const { there, resume } = withSavepoint();
    await (await there.submit('stored', ...resume)).finished();
    const windows = ['window ebb 7', 'window ebb 8', 'window neap 14', 'window neap 4'];
    expect(there.lines('lines')).toEqual([...totals, ...windows]);
  });

  test('is refused by a job that it does not fit, until unclaimed state is dropped', async () => {
    const { there, resume } = withSavepoint();
    const operator = await there.command('stored', ...resume, '--', '--windows=new').exited;
    expect(operator).toMatchObject({ code: 3, stderr: expect.stringContaining('STATE_UNCLAIMED') });
    const state = await there.command('stored', ...resume, '--', '--state=sum').exited;
    expect(state.stderr).toMatch(/total[^]*STATE_UNCLAIMED/);
    const regrouped = await there.command('regrouped', ...resume).exited;
    expect(regrouped.stderr).toContain('Set maxParallelism: 128');
    expect(there.lines('lines')).toEqual([]);

    const drop = ['--drop-state', 'windows', '--drop-state', 'totals/total'];
    const job = await there.submit(
      'stored',
      ...resume,
      ...drop,
      '--',
      '--windows=new',
      '--state=sum',
    );
    await job.finished();
    expect(there.lines('lines')).toEqual([
      'total ebb 1200 1+2',
      'total neap 1400 1+2',
      'window ebb 5',
      'window ebb 7',
      'window neap 14',
    ]);
  });
});

describe('no Node process outlives its task', () => {
  test('after an exception, which Flink shows with its TypeScript stack', async () => {
    const there = project(cluster);
    const job = await there.submit('trouble', '-p', '2');
    const { code, stderr } = await job.command.exited;
    expect(stderr).toContain('Thirteen is unlucky');
    expect(code).toBe(1);

    type History = { exceptionHistory: { entries: { stacktrace: string }[] } };
    const [entry] = (await job.rest<History>('/exceptions')).exceptionHistory.entries;
    const source = readFileSync(new URL('cluster/jobs/trouble.ts', import.meta.url), 'utf8');
    const line = source.split('\n').findIndex((text) => text.includes('throw new')) + 1;
    expect(entry!.stacktrace).toContain('fussy');
    expect(entry!.stacktrace).toContain('RangeError: Thirteen is unlucky');
    expect(entry!.stacktrace).toMatch(new RegExp(`at .*refuse.*trouble\\.ts:${line}:`));
    expect(entry!.stacktrace).toContain('superstition');
    await there.noNodesLeft();
  });

  test('after a rejection that nothing handles, which the command names', async () => {
    const there = project(cluster);
    const { code, stderr } = await there.command('trouble', '--', '--stray').exited;
    expect(stderr).toContain('uncaught error: Nobody waits for this');
    expect(code).toBe(1);
    await there.noNodesLeft();
  });

  test('after its module throws as it loads, which the command names', async () => {
    const there = project(cluster, { unloadable: '' });
    const { code, stderr } = await there.command('endings').exited;
    expect(stderr).toMatch(/Error: No database here.*WORKER_FAILED/);
    expect(code).toBe(3);
    await there.noNodesLeft();
  });

  test('nor does a task wait for a child that the job has left running', async () => {
    const there = project(cluster);
    const job = await there.submit('endings');
    const file = join(there.dir, 'child');
    const child = await job.waitFor(() => existsSync(file) && Number(readFileSync(file, 'utf8')));
    onTestFinished(() => void process.kill(Number(child)));
    await job.finished();
  });

  test('in a close that hangs at the end of the job, when that is cancelled', async () => {
    const there = project(cluster);
    const job = await there.submit('endings', '--', '--hang');
    await job.waitFor(() => existsSync(join(there.dir, 'closing')));
    await job.rest('', { method: 'PATCH' });
    await job.command.exited;
    expect((await job.details()).state).toBe('CANCELED');
    await there.noNodesLeft();
    expect(cluster.taskManagers.filter(({ running }) => running)).toHaveLength(2);
  });

  async function spinning() {
    const there = project(cluster);
    const job = await there.submit('trouble', '-p', '2', '--', '--spin');
    const stuck = () =>
      there.nodes().filter(({ pid }) => readdirSync(there.dir).includes(`spinning-${pid}`));
    await job.waitFor(() => stuck().length === 2);
    return { there, job, stuck: stuck() };
  }

  test('in an endless loop, when the job is cancelled', async () => {
    const { there, job } = await spinning();
    await job.rest('', { method: 'PATCH' });
    await there.noNodesLeft();
    await job.command.exited;
    expect((await job.details()).state).toBe('CANCELED');
  });

  test('in an endless loop, when its task manager is killed', async () => {
    const { there, job, stuck } = await spinning();
    await Promise.all([killTaskManagerOf(stuck[0]!), there.noNodesLeft()]);
    expect((await job.command.exited).code).toBe(1);
  });
});
