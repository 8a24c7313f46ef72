import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { pow } from '../../dist/kernels/pow.js';
import { projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { testWith } from '../support/needs.js';
import { seededRandom } from '../support/random.js';

const otherNode = process.env.EMBERLINE_TEST_NODE;
const testWithTwoNodes = testWith('a second release of Node in EMBERLINE_TEST_NODE', otherNode);

/** What a command prints as JSON on each release of Node, by its major version. */
async function onBothNodes(args, cwd) {
  const printed = {};
  for (const node of [process.execPath, otherNode]) {
    const output = async (given) => (await promisify(execFile)(node, given, { cwd })).stdout;
    printed[Number.parseInt((await output(['--version'])).slice(1), 10)] = JSON.parse(await output(args));
  }
  expect(Object.keys(printed)).toEqual(['20', '24']);
  return printed;
}

const DIGESTS_OF_FUNCTIONS = `
  import { createHash } from 'node:crypto';
  import { pow } from '${pathToFileURL(join(projectRoot, 'dist/kernels/pow.js'))}';
  import { seededRandom } from '${pathToFileURL(join(projectRoot, 'test/support/random.js'))}';
  function digest(of) {
    const { uniform, integer } = seededRandom(1);
    const pairs = [
      () => [uniform() * 1000, uniform() * 8 - 4],
      () => [1 + integer(1e7), 0.25],
      () => [1 + uniform() * 200, 1 / 3],
      () => [2 ** (integer(2097) - 1074) * (1 + uniform()), uniform() * 4 - 2],
      () => [1 + (uniform() - 0.5) / 2 ** 21, (uniform() - 0.5) * 2 ** 34],
      () => [-uniform() * 50, integer(400) - 200],
      () => [2, uniform() * 2200 - 1100],
    ];
    const values = new Float64Array(70000).map((_, at) => of(...pairs[at % pairs.length]()));
    return createHash('sha256').update(values.join()).digest('hex');
  }
  const builtIn = ['exp', 'log', 'log2', 'log1p', 'cos'].map((name) => digest((x, y) => Math[name](name === 'exp' ? y : x)));
  console.log(JSON.stringify({ pow: digest(pow), operator: digest((x, y) => x ** y), builtIn }));`;

testWithTwoNodes(
  "pow gives the bits of Node 20's `**` on both releases, and exp, log, log2, log1p and cos agree",
  async () => {
    const on = await onBothNodes(['--input-type=module', '--eval', DIGESTS_OF_FUNCTIONS]);
    expect([on[20].pow, on[24].pow]).toEqual([on[20].operator, on[20].operator]);
    expect(on[24].builtIn).toEqual(on[20].builtIn);
  },
);

test('pow keeps to the language for zeros, infinities, NaN and exact powers', () => {
  const special = [0, -0, 1, -1, 2, -2, 4, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.NaN];
  for (const x of special) for (const y of [...special, 3, 0.5, 1e300]) expect(pow(x, y), `${x}, ${y}`).toBe(x ** y);
});

testWithTwoNodes('boosting on 50,547 rows gives one model on Node 20 and 24', async () => {
  const { uniform } = seededRandom(2);
  const rows = Array.from({ length: 50_547 }, () => uniform()).map((x) => `${x},${x * x + uniform()}`);
  const folder = folderWith({
    'generated.csv': ['x,y', ...rows].join('\n'),
    'pipeline.yaml': 'sources: { data: { path: generated.csv } }\nmodel: { type: auto, labelCol: y, maxIter: 3 }',
  });
  const on = await onBothNodes([join(projectRoot, 'dist/apps/cli/main.js'), 'run', 'pipeline.yaml', '--json'], folder);
  expect(on[24].model.digest).toBe(on[20].model.digest);
});

/** The kernels in WebAssembly bring their own math, and plots are no part of a model. */
const EXEMPT = /^(kernels\/(assembly\/|pow\.ts)|data\/explore\/)/;
/** Whole powers of two are exact in any library, as are BigInts and small powers of whole numbers. */
const EXACT_POWER = /(?<![\w.])(2 \*\* (?!-?\d+\.|\([^()]*\/)|\d+n \*\* |\d+ \*\* \d\b(?!\.))/g;
const UNCHECKED = / \*\*=? |Math\.(pow|a?(sin|tan)h?|a?cosh|acos|atan2|cbrt|hypot|expm1|log10)\b/;

const isUnchecked = (line) => !/^\s*(\/\/|\/?\*)/.test(line) && UNCHECKED.test(line.replace(EXACT_POWER, ''));

test('code on the way to a model takes powers with kernels/pow.ts, and uses no function that is not compared above', () => {
  expect(['rows ** 0.25', 'x2 ** 2', '2 ** 0.5', '2 ** (n / 3)', '10 ** n', 'Math.pow(a, b)'].every(isUnchecked)).toBe(
    true,
  );
  const found = ['activities', 'data', 'interop', 'kernels', 'ml', 'workflows']
    .flatMap((folder) => readdirSync(join(projectRoot, folder), { recursive: true }).map((name) => `${folder}/${name}`))
    .map((path) => path.replaceAll('\\', '/'))
    .filter((path) => path.endsWith('.ts') && !EXEMPT.test(path))
    .flatMap((path) =>
      readFileSync(join(projectRoot, path), 'utf8')
        .split('\n')
        .filter(isUnchecked)
        .map((line) => `${path}: ${line.trim()}`),
    );
  expect(found).toEqual([]);
});
