import { column, scalar } from './support.js';

export const SLOTS = 6;
const ODD_VALUES = [Number.NaN, 0, -0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 2 ** 53, 1e-320];

export function randomValue(random, spread) {
  return random.uniform() < 0.3 ? ODD_VALUES[random.integer(ODD_VALUES.length)] : random.integer(spread) / 2 - 1;
}

export function randomHead(random, spread, slots = SLOTS) {
  const link = ['identity', 'exp', 'logistic', 'softmax', 'normalize'][random.integer(5)];
  const outputs = link === 'softmax' || link === 'normalize' ? 3 : 1;
  const leafWidth = link === 'normalize' ? 3 : 1;
  const numericFrom = random.integer(3);
  const trees = column(1 + random.integer(12), () => {
    const nodes = [{}];
    for (let splits = random.integer([4, 60, 300][random.integer(3)]); splits > 0; splits--) {
      const leaves = nodes.filter((node) => !node.left);
      const slot = random.integer(slots);
      const categories = slot < numericFrom ? column(random.integer(12), () => random.integer(spread / 2)) : undefined;
      const split = {
        left: nodes.length,
        slot,
        categories,
        threshold: randomValue(random, spread) || 0,
        missingLeft: random.integer(2),
      };
      Object.assign(leaves.at(random.uniform() < 0.4 ? -1 : random.integer(leaves.length)), split);
      nodes.push({}, {});
    }
    return nodes;
  });
  const nodes = trees.flat();
  const starts = (sizes) =>
    Int32Array.from([0, ...sizes], (_, at) => sizes.slice(0, at).reduce((sum, size) => sum + size, 0));
  return {
    type: 'trees',
    featureCount: slots,
    base: Float64Array.from(column(outputs, random.uniform)),
    combine: random.uniform() < 0.5 ? 'sum' : 'mean',
    link,
    treeStarts: starts(trees.map((tree) => tree.length)),
    treeOutputs: Int32Array.from(trees, () => random.integer(outputs - leafWidth + 1)),
    leafWidth,
    children: Int32Array.from(nodes, (node) => node.left ?? 0),
    slots: Int32Array.from(nodes, (node) => node.slot ?? 0),
    rules: Uint8Array.from(nodes, (node) => (node.missingLeft ?? 0) + (node.categories ? 2 : 0)),
    thresholds: Float64Array.from(nodes, (node) => node.threshold ?? 0),
    categoryStarts: starts(nodes.map((node) => node.categories?.length ?? 0)),
    categories: Int32Array.from(nodes.flatMap((node) => node.categories ?? [])),
    values: Float64Array.from(column(nodes.length * leafWidth, random.uniform)),
    covers: new Float64Array(nodes.length),
    gains: new Float64Array(nodes.length),
  };
}

export const denseBlocks = (rows) => column(rows[0].length, (slot) => scalar(rows.map((row) => row[slot])));
