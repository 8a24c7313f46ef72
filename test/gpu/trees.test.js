import { expect, vi } from 'vitest';
import { machineWith } from '../../kernels/wasm/machine.js';
import { treeScorer } from '../../ml/estimators/trees/model/scorer.js';
import { atSubmission, gpuJob, testWithGpu as test } from '../support/gpu.js';
import { seededRandom } from '../support/random.js';
import { column, digestOf, fitTrees, group, mixedTable, scalar } from '../trees/support.js';

/** No multiple of a workgroup, in pages that are none either. */
const table = { ...mixedTable(701), pageRows: 300 };
const classes = (count) => ({
  ...table,
  classCount: count,
  labels: table.noisy.map((value) => Math.max(0, Math.min(count - 1, Math.floor(value)))),
});
const regression = { ...table, labels: table.noisy };
const small = { maxBins: 24, maxDepth: 4 };
const BOOSTING = [{ type: 'GBTClassifier', ...small, maxIter: 3, subsamplingRate: 0.8 }, classes(2)];
const FITS = {
  boosting: BOOSTING,
  'boosting of three classes, leaf by leaf': [
    { type: 'GBTClassifier', maxBins: 24, maxIter: 2, maxLeaves: 7 },
    classes(3),
  ],
  'boosting of equally weighted rows, with validation and a refit': [
    { type: 'GBTClassifier', ...small, maxIter: 3, stepSize: 1, validationFraction: 0.2, refit: true },
    { ...classes(2), weights: undefined, pageRows: 701 },
  ],
  'boosting of quantiles, with a constraint': [
    { type: 'GBTRegressor', ...small, maxIter: 2, lossType: 'absolute', monotoneConstraints: { x: 1, holey: -1 } },
    regression,
  ],
  'a forest of two classes, down to pure leaves': [
    { type: 'RandomForestClassifier', maxBins: 24, numTrees: 2, maxDepth: 12 },
    { ...classes(2), weights: undefined },
  ],
  'a forest of four classes, by entropy': [
    { type: 'RandomForestClassifier', ...small, numTrees: 3, impurity: 'entropy' },
    classes(4),
  ],
  'a tree with more bins than a workgroup holds': [
    { type: 'DecisionTreeClassifier', maxBins: 700, maxDepth: 3 },
    classes(3),
  ],
  'a forest of regression trees, far from 0': [
    { type: 'RandomForestRegressor', ...small, numTrees: 2, minWeightFractionPerNode: 0.02 },
    { ...regression, labels: table.noisy.map((value, row) => value + (table.blocks[0].values[row] > 0 ? 1e4 : 0)) },
  ],
};

async function expectSameModel([model, data], job, options) {
  const onGpu = await fitTrees(model, data, { ...options, accelerator: job.accelerator });
  const onCpu = await fitTrees(model, data);
  expect(digestOf([onGpu.head, onGpu.lossCurve])).toBe(digestOf([onCpu.head, onCpu.lossCurve]));
  return onGpu;
}

async function expectSameScores(head, { blocks, labels }, { accelerator }) {
  const [onCpu, onGpu] = [undefined, accelerator].map((device) => treeScorer(head, machineWith(1).with(device)));
  const scoresOf = async (scorer) => digestOf(await scorer.score({ kind: 'vector', blocks }, labels.length));
  expect(await scoresOf(onGpu)).toBe(await scoresOf(onCpu));
}

for (const [name, fit] of Object.entries(FITS)) {
  test(`${name}: the model and its scores are the CPU's, bit for bit`, async () => {
    const job = await gpuJob();
    const { head } = await expectSameModel(fit, job);
    await expectSameScores(head, fit[1], job);
    expect(job.warnings).toEqual([]);
    for (const shader of ['route rows', 'histograms', 'split search', 'score forest']) {
      expect(job.ran(shader), shader).toBeGreaterThan(0);
    }
  });
}

const WAYS = {
  'buffers that hold a few rows and histograms': [{ limits: { bufferBytes: 20_000 } }],
  'three workgroups to a dispatch': [{ limits: { workgroups: 3 } }],
  'room for a part of the rows, and the rest on disk': [{ limits: { residentBytes: 45_000 } }, { residentPages: 1 }],
  'three shards': [{}, { shards: 3 }],
  'a fresh start at every pass': [{}, { restore: true }],
};

for (const [name, [settings, options]] of Object.entries(WAYS)) {
  test(`the model is the same with ${name}`, async () => {
    const job = await gpuJob(settings);
    const fit = [
      { type: 'RandomForestClassifier', maxBins: 8, maxDepth: 3, numTrees: 4, maxCategories: 20 },
      classes(2),
    ];
    await expectSameModel(fit, job, options);
    expect(job.warnings).toEqual([]);
    expect(job.ran('histograms')).toBeGreaterThanOrEqual(settings.limits?.workgroups || options?.restore ? 3 : 4);
  });
}

test('boosting is the same on three shards, and after a fresh start at every pass', async () => {
  for (const options of [{ shards: 3 }, { restore: true }]) {
    const job = await gpuJob();
    await expectSameModel([{ ...BOOSTING[0], maxDepth: 2 }, BOOSTING[1]], job, options);
    expect([job.warnings, job.ran('logistic loss') > 0]).toEqual([[], true]);
  }
});

test('scoring cuts both the rows and the trees to fit', async () => {
  const { head } = await fitTrees({ type: 'RandomForestClassifier', ...small, numTrees: 7 }, classes(4));
  const job = await gpuJob({ limits: { bufferBytes: 3000, workgroups: 1 } });
  await expectSameScores(head, classes(4), job);
  expect(job.warnings).toEqual([]);
  expect(job.gpu.traffic.submissions).toBeGreaterThan(1);
  expect(job.ran('score forest')).toBeGreaterThan(job.gpu.traffic.submissions);
});

test('leaves of every size and sign add up as doubles do', async () => {
  const random = seededRandom(1);
  const [rows, trees] = [128, 6];
  // Each tree is a chain that gives every row its own leaf.
  const nodes = 2 * rows - 1;
  const isSplit = (node) => node % 2 === 0 && node < nodes - 1;
  const sizes = column(rows, () => [1, 2 ** -1070, 2 ** -1020, 2 ** 900][random.integer(4)]);
  const draw = (row) =>
    sizes[row] *
    [0, -0, 1, -1, 2 ** -53, 1 + 2 ** -52, random.normal(), random.normal() * 2 ** -random.integer(70)][
      random.integer(8)
    ];
  const perNode = (Type, value) => Type.from(column(trees * nodes, (at) => value(at % nodes)));
  const head = {
    ...{ featureCount: 1, base: Float64Array.of(-0), combine: 'sum', link: 'identity', leafWidth: 1 },
    treeStarts: Int32Array.from(column(trees + 1, (tree) => tree * nodes)),
    treeOutputs: new Int32Array(trees),
    children: perNode(Int32Array, (node) => (isSplit(node) ? node + 1 : 0)),
    slots: perNode(Int32Array, () => 0),
    rules: perNode(Uint8Array, () => 0),
    thresholds: perNode(Float64Array, (node) => node / 2 - 64),
    categoryStarts: new Int32Array(trees * nodes + 1),
    categories: new Int32Array(),
    values: perNode(Float64Array, (node) => draw(node >> 1)),
  };
  const expected = column(rows, (row) =>
    column(trees, (tree) => head.values[tree * nodes + Math.min(2 * row + 1, nodes - 1)]).reduce((a, b) => a + b, -0),
  );
  const { accelerator, ran } = await gpuJob();
  const blocks = [scalar(column(rows, (row) => (row === 64 ? -0 : row - 64)))];
  const { prediction } = await treeScorer(head, machineWith(1).with(accelerator)).score({ blocks }, rows);
  expect([...prediction]).toEqual(expected);
  expect(ran('score forest')).toBe(1);
});

function denseTable(rows, columns) {
  const random = seededRandom(rows);
  const values = column(columns, () => column(rows, random.normal));
  const labels = column(rows, (row) => values[0][row] + values[1][row] / 2 + random.normal() / 4);
  return { blocks: values.map(scalar), groups: values.map((_, at) => group(`x${at}`)), labels };
}

test('a level is one submission, and a tree sends and reads as much for 9,001 rows as for 900', async () => {
  const fit = { type: 'GBTRegressor', maxIter: 3, maxDepth: 2, maxBins: 32 };
  const traffic = [];
  for (const rows of [900, 9001]) {
    const job = await gpuJob();
    await expectSameModel([fit, denseTable(rows, 12)], job);
    traffic.push(job.gpu.traffic);
  }
  // The last submission measures the final loss.
  expect(traffic.map(({ submissions }) => submissions)).toEqual([7, 7]);
  expect(traffic[1].readBytes).toBe(traffic[0].readBytes);
  // Of 9 whole histograms, and of a row's bins, target, weight, key and score, once.
  expect(traffic[1].readBytes).toBeLessThan((9 * 12 * 33 * 16) / 2);
  expect((traffic[1].uploadedBytes - traffic[0].uploadedBytes) / (9001 - 900)).toBeCloseTo(12 + 4 * 4, 1);
});

test('where many features tie, the first wins as on the CPU', async () => {
  const data = denseTable(200, 2);
  const copies = { ...data, blocks: column(9, (at) => data.blocks[at % 8 ? 0 : 1]), groups: undefined };
  const job = await gpuJob();
  await expectSameModel([{ type: 'DecisionTreeRegressor', maxDepth: 2, maxBins: 16 }, copies], job);
  expect(job.ran('pack shortlist')).toBeGreaterThan(job.ran('split search'));
});

test('histograms that no buffer holds are left to the CPU, with the reason', async () => {
  const job = await gpuJob({ limits: { bufferBytes: 1000 } });
  await expectSameModel(BOOSTING, job);
  expect(job.warnings).toEqual([expect.stringMatching(/^Tree growing runs on the CPU: a pair of histograms takes/)]);
  expect(job.accelerator.hasWorked).toBe(false);
});

test('auto leaves alone a software adapter, and a real one when the data is small', async () => {
  for (const [isSoftware, leastSteps] of [
    [true, 0],
    [false, undefined],
  ]) {
    const job = await gpuJob({ backend: 'auto', adapter: { isSoftware }, leastSteps });
    await expectSameModel([{ ...BOOSTING[0], maxIter: 5 }, classes(2)], job);
    expect([job.gpu.traffic.submissions, job.accelerator.hasWorked]).toEqual([0, false]);
  }
});

for (const [outcome, msOnGpu, submissions] of [
  ['keeps a GPU that wins', 0.5, 9],
  ['drops a GPU that loses', 0.9, 4],
]) {
  test(`auto ${outcome} its trial, and the model is the same`, async ({ onTestFinished }) => {
    const job = await gpuJob({ backend: 'auto', adapter: { isSoftware: false }, leastSteps: 0 });
    // A clock on which a level takes 1 ms, or `msOnGpu` if it made a submission.
    // The machine also reads the clock, to decide when to start threads, and those reads take no time.
    let ticks = 0;
    const tick = () => (ticks += new Error().stack.includes('wasm/machine') ? 0 : 1);
    const clock = vi
      .spyOn(performance, 'now')
      .mockImplementation(() => tick() - (1 - msOnGpu) * job.gpu.traffic.submissions);
    onTestFinished(() => clock.mockRestore());
    await expectSameModel([{ ...BOOSTING[0], maxIter: 6, maxDepth: 2 }, classes(2)], job);
    expect([job.gpu.traffic.submissions, job.accelerator.hasWorked]).toEqual([submissions, msOnGpu < 0.8]);
  });
}

test('a device destroyed in the middle of a tree leaves the rest to the CPU', async () => {
  const job = await gpuJob({ isLast: true });
  atSubmission(job.gpu, 7, () => job.gpu.device.destroy());
  await expectSameModel(BOOSTING, job);
  expect(job.gpu.traffic.submissions).toBe(7);
  expect(job.warnings).toEqual([expect.stringMatching(/^The GPU failed, so the work carries on .*lost/)]);
});
