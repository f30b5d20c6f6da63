import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { docExamples, PAGES } from './support/doc-examples.ts';
import { loopbackServer, outputOf, ROOT, start, tempDir, writeFiles } from './support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage, tsc } from './support/install.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pathOf = ({ page, line, file }) => join('pages', page, file ?? `line-${line}.ts`);

/** What the examples use beside Tidemark and its dependencies. */
const EXTRAS = ['vitest', 'fast-check', 'zod'];

test(
  'every example compiles against the installed package, and prints what its page says',
  async () => {
    // Stands in for `nc -lk 9999`.
    const { port } = (await loopbackServer((socket) => socket.end('to be or\nnot to be\n')))
      .address;
    const examples = PAGES.flatMap(docExamples);
    const project = await projectWithPackage({
      'tsconfig.json': JSON.stringify({
        compilerOptions: {
          strict: true,
          module: 'nodenext',
          target: 'es2023',
          skipLibCheck: true,
          rewriteRelativeImportExtensions: true,
        },
        include: ['pages'],
      }),
    });
    mkdirSync(join(project, 'pages/node_modules'), { recursive: true });
    for (const name of EXTRAS) {
      symlinkSync(
        join(ROOT, 'node_modules', name),
        join(project, 'pages/node_modules', name),
        'junction',
      );
    }
    for (const example of examples) {
      writeFiles(project, {
        [pathOf(example)]: example.code.replaceAll('port: 9999', `port: ${port}`),
      });
    }
    await outputOf(tsc(project));

    const waiting = examples.filter(({ needs }) => !needs);
    expect(waiting.length).toBeGreaterThan(5);
    const runNext = async () => {
      for (let example; (example = waiting.shift());) {
        const script = join(project, pathOf(example).replace(/ts$/, 'js'));
        const child = example.code.includes("from 'vitest'")
          ? start(process.execPath, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', script], {
              cwd: dirname(script),
            })
          : start(process.execPath, [script], { cwd: tempDir() });
        child.process.stdin.end();
        const printed = await outputOf(child);
        if (example.output === undefined) continue;
        expect.soft(printed, `${example.page}:${example.line}`).toBe(example.output);
      }
    };
    await Promise.all([runNext(), runNext()]);
  },
  INSTALL_TIMEOUT,
);

test('every relative link leads to a file and heading, and the README lists every page', () => {
  const anchorsOf = (page) =>
    Array.from(read(page).matchAll(/^#+ (.*)/gm), (heading) =>
      heading[1]
        .toLowerCase()
        .replaceAll(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g))
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('docs/errors.md lists exactly the codes that the source uses', () => {
  const typescript = readdirSync(join(ROOT, 'packages'))
    .flatMap((name) =>
      readdirSync(join(ROOT, 'packages', name, 'src'), { recursive: true }).map((file) =>
        join('packages', name, 'src', file),
      ),
    )
    .filter((file) => file.endsWith('.ts'))
    .map(read)
    .join('\n');
  // The Java half writes a code in brackets, at the end of a message.
  const java = 'packages/flink/java/src/tidemark/flink';
  const fromJava = readdirSync(join(ROOT, java)).flatMap(
    (file) => read(join(java, file)).match(/(?<=\[)[A-Z]+(_[A-Z]+)+(?=\]")/g) ?? [],
  );
  const source = [typescript, ...fromJava.map((code) => `'${code}'`)].join('\n');
  const used = new Set(
    Array.from(source.matchAll(/'([A-Z]{2,}(?:_[A-Z0-9]+)+)'/g), (match) => match[1]),
  );
  const listed = Array.from(
    read('docs/errors.md').matchAll(/^\| `([A-Z0-9_]+)`/gm),
    (row) => row[1],
  );
  const foreign = /^(ERR|MODULE_NOT|NODE|JAVA|MAVEN|TIDEMARK|NO_COLOR|SYNC_SAVE|RETAIN_ON)/;
  expect([...used].filter((code) => !listed.includes(code) && !foreign.test(code))).toEqual([]);
  expect(listed.filter((code) => !source.includes(`'${code}'`))).toEqual([]);
});
