// Plain versions of the tree kernels, row by row, as their specification.

function sideOf(head, node, row) {
  const value = row[head.slots[node]];
  const named = head.categories.subarray(head.categoryStarts[node], head.categoryStarts[node + 1]);
  const passes = head.rules[node] & 2 ? [...named].includes(value) : value <= head.thresholds[node];
  return (Number.isNaN(value) ? head.rules[node] & 1 : passes) ? 0 : 1;
}

/** The outputs before the link when only some slots are known: at the others, rows go both ways as in training. */
export function expectedMargins(head, row, isKnown) {
  const { children, covers, leafWidth } = head;
  const sums = [...head.base];
  head.treeOutputs.forEach((output, tree) => {
    const descend = (node, weight) => {
      const left = head.treeStarts[tree] + children[node];
      if (children[node] === 0) {
        for (let part = 0; part < leafWidth; part++)
          sums[output + part] += weight * head.values[node * leafWidth + part];
      } else if (isKnown(head.slots[node])) {
        descend(left + sideOf(head, node, row), weight);
      } else {
        const both = covers[left] + covers[left + 1];
        for (const child of [left, left + 1]) descend(child, weight * (both > 0 ? covers[child] / both : 0.5));
      }
    };
    descend(head.treeStarts[tree], 1);
  });
  return sums.map((sum) => (head.combine === 'mean' ? sum / head.treeOutputs.length : sum));
}

/** By the definition, over every coalition. `worths[c]` is that of the players whose bits are set in `c`. */
export function shapleyValues(worths) {
  const players = Math.log2(worths.length);
  const factorial = (n) => (n > 1 ? n * factorial(n - 1) : 1);
  return Array.from({ length: players }, (_, player) =>
    worths.reduce((sum, worth, coalition) => {
      if (coalition & (1 << player)) return sum;
      const size = coalition.toString(2).replaceAll('0', '').length;
      const orders = (factorial(size) * factorial(players - size - 1)) / factorial(players);
      return sum + orders * (worths[coalition | (1 << player)] - worth);
    }, 0),
  );
}

export function scoreRow(head, row) {
  const sums = [...head.base];
  head.treeOutputs.forEach((output, tree) => {
    const root = head.treeStarts[tree];
    let node = root;
    while (head.children[node] !== 0) node = root + head.children[node] + sideOf(head, node, row);
    for (let part = 0; part < head.leafWidth; part++) sums[output + part] += head.values[node * head.leafWidth + part];
  });
  const outputs = sums.map((sum) => (head.combine === 'mean' ? sum / head.treeOutputs.length : sum));
  const shares = (parts) => parts.map((part) => part / parts.reduce((sum, each) => sum + each));
  if (head.link === 'identity') return outputs;
  if (head.link === 'exp') return outputs.map(Math.exp);
  if (head.link === 'logistic') return shares([1, Math.exp(outputs[0])]);
  return shares(head.link === 'softmax' ? outputs.map(Math.exp) : outputs);
}

export function binOf({ edges, categoryBins, bins }, value) {
  if (Number.isNaN(value)) return 0;
  return categoryBins ? (categoryBins[value] ?? bins - 1) : edges.filter((edge) => edge < value).length + 1;
}

export function goesLeft({ categoryBins }, split, bin) {
  if (bin === 0) return split.missingLeft;
  return categoryBins ? split.categories.includes(bin) : bin <= split.bin;
}

/** Rows are { values, gradient, hessian }. A sparse feature's bin of 0 is left empty, as the kernels leave it. */
export function histogramOf({ features, countBits }, rows) {
  const cells = new BigInt64Array(2 * features.reduce((sum, { bins }) => sum + bins, 1));
  for (const { values, gradient, hessian } of rows) {
    const add = (cell) => {
      cells[2 * cell] += BigInt(gradient);
      cells[2 * cell + 1] += (BigInt(hessian) << BigInt(countBits)) + 1n;
    };
    add(0);
    let first = 1;
    for (const feature of features) {
      const bin = binOf(feature, values[feature.slot]);
      if (!feature.isSparse || bin !== binOf(feature, 0)) add(first + bin);
      first += feature.bins;
    }
  }
  return cells;
}

/** The largest gain of any threshold on a numeric feature, with missing values on either side. */
export function bestGain(features, rows, { l2, minRows }) {
  const score = (side) => {
    const sum = (name) => side.reduce((total, row) => total + row[name], 0);
    return sum('gradient') ** 2 / (sum('hessian') + l2);
  };
  let best = 0;
  for (const feature of features) {
    const bins = rows.map(({ values }) => binOf(feature, values[feature.slot]));
    for (const bin of new Set(bins)) {
      for (const missingLeft of [false, true]) {
        const sides = [true, false].map((left) =>
          rows.filter((_, at) => goesLeft(feature, { bin, missingLeft }, bins[at]) === left),
        );
        if (sides.every((side) => side.length >= minRows))
          best = Math.max(best, score(sides[0]) + score(sides[1]) - score(rows));
      }
    }
  }
  return best;
}

/** Each gives [gradient, hessian, loss] for the first output. */
export const DERIVATIVES = {
  squared: (target, [score]) => [score - target, 1, (score - target) ** 2],
  quantile(target, [score], quantile) {
    const slope = score === target ? 0 : (score > target) - quantile;
    return [slope, 1, slope * (score - target)];
  },
  poisson(target, [score]) {
    const mean = Math.exp(score);
    return [mean - target, mean, mean - target + (target && target * Math.log(target / mean))];
  },
  logistic(target, [score]) {
    const p = 1 / (1 + Math.exp(-score));
    return [p - target, p * (1 - p), -Math.log(target ? p : 1 - p)];
  },
  softmax(target, scores) {
    const total = scores.reduce((sum, score) => sum + Math.exp(score), 0);
    const p = Math.exp(scores[0]) / total;
    return [p - (target === 0), (p * (1 - p) * scores.length) / (scores.length - 1), Math.log(total) - scores[target]];
  },
};
