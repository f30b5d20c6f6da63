/** What `--flink` refuses. The command has only Node on its path, so none of this can need Java. */
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { loopbackServer, start, tempDir, unusedAddress } from '../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../test/support/install.ts';
import { BIN, jobOf } from '../../cli/test/support.ts';

vi.setConfig({ testTimeout: INSTALL_TIMEOUT });

const ONE = jobOf('env.fromIterable([1]).print();');

async function run(job: string, flags: string) {
  const cwd = await projectWithPackage({ 'job.js': job });
  const nothing = tempDir();
  const env = { PATH: nothing, JAVA_HOME: '', MAVEN_HOME: '', XDG_CACHE_HOME: nothing };
  const args = [join(cwd, BIN), 'run', 'job.js', ...flags.split(' ')];
  return start(process.execPath, args, { cwd, env }).exited;
}

const refusal = (code: number, message: RegExp) => ({
  code,
  stdout: '',
  stderr: expect.stringMatching(message),
});

test('each source that exists only in this process is refused by name', async () => {
  const job = jobOf(`const { queueSource, stdinSource } = await import('tidemark/connectors');
    env.addSource(queueSource()).name('orders').print();
    env.addSource(stdinSource()).name('typed').print();
    env.fromObservable((await import('rxjs')).of(1)).name('ticks').print();`);
  expect(await run(job, '--flink local')).toMatchObject(
    refusal(2, /orders.*job\.js:4.*typed.*job\.js:5.*ticks.*job\.js:6.*NOT_DISTRIBUTABLE/),
  );
});

test('executeAndCollect is refused before it runs anything', async () => {
  const job = jobOf('await env.fromIterable([1]).map(console.log).executeAndCollect();');
  expect(await run(job, '--flink local')).toMatchObject(
    refusal(2, /executeAndCollect.*NOT_DISTRIBUTABLE/),
  );
});

test('a missing tool is named', async () => {
  expect(await run(ONE, '--flink local')).toMatchObject(
    refusal(3, /^tidemark: javac was not found\. Install a JDK.*\[JAVA_TOOL_MISSING\]\n$/),
  );
});

test('an address where nothing listens is named, and its password is not', async () => {
  const { host, port } = await unusedAddress();
  const exit = await run(ONE, `--flink http://me:secret@${host}:${port}`);
  expect(exit).toMatchObject(refusal(3, new RegExp(`${port}: .*ECONNREFUSED.*FLINK_UNREACHABLE`)));
  expect(exit.stderr).not.toContain('secret');
});

test('another version of Flink is refused', async () => {
  const answer = 'HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{"flink-version":"2.30.0"}';
  const { address } = await loopbackServer((peer) => peer.once('data', () => peer.end(answer)));
  expect(await run(ONE, `--flink http://${address.host}:${address.port}`)).toMatchObject(
    refusal(3, /runs Flink 2\.30\.0, and Tidemark needs Flink 2\.3\./),
  );
});
