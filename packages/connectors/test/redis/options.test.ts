import { redisSource } from 'tidemark/connectors/redis';
import { expect, test } from 'vitest';
import { outputOf, start, unusedAddress } from '../../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../../test/support/install.ts';

const unusedUrl = async () => `redis://127.0.0.1:${(await unusedAddress()).port}`;

test.each([
  [{ url: undefined }, 'The url option'],
  [{ url: 'http://ann:sesame@127.0.0.1' }, 'The url option'],
  [{ url: 'redis://ann:sesame%@127.0.0.1' }, 'Percent-encode'],
  [{ url: 'redis://ann:sesame@127.0.0.1/orders' }, 'The url option'],
  [{ stream: '' }, 'The stream option'],
  [{ url: 'rediss://ann:sesame@127.0.0.1', tls: false }, 'rediss://'],
  [{ tls: null }, 'The tls option'],
  [{ tls: { key: 'sesame.pem' } }, 'not their paths'],
  [{ field: 'data' }, 'needs a format'],
  [{ consumer: 'a' }, 'needs a groupId'],
  [{ startFrom: '$' }, "'earliest', 'latest' or"],
  [{ startFrom: '18446744073709551616-0' }, 'The startFrom option'],
  [{ batchSize: 0 }, 'The batchSize option'],
  [{ group: 'g' }, "no option 'group'"],
])('%j is refused at once, and no password is shown', (options, problem) => {
  const make = () => redisSource({ url: 'redis://127.0.0.1', stream: 's', ...(options as object) });
  expect(make).toThrow(problem);
  expect(make).not.toThrow('sesame');
});

test(
  'without the client, the installed package says how to get it',
  { timeout: INSTALL_TIMEOUT },
  async () => {
    const cwd = await projectWithPackage({
      'main.js': `
      import { StreamEnvironment } from 'tidemark';
      import { redisSink, redisSource } from 'tidemark/connectors/redis';
      const at = { url: process.argv[2], stream: 's', retryTimeout: 1 };
      for (const build of [
        (env) => env.addSource(redisSource(at)).print(),
        (env) => env.fromIterable([{ n: '1' }]).addSink(redisSink(at)),
      ]) {
        const env = new StreamEnvironment();
        build(env);
        await env.execute().catch((error) => console.log(error.code, error.message));
      }`,
    });
    const printed = await outputOf(
      start(process.execPath, ['main.js', await unusedUrl()], { cwd }),
    );
    expect(printed).toMatch(/MISSING_DEPENDENCY .*redisSource needs .*"npm install redis@6"/);
    expect(printed).toMatch(/MISSING_DEPENDENCY .*redisSink needs .*"npm install redis@6"/);
  },
);
