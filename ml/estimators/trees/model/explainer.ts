import type { FeatureGroups } from '../../../../kernels/trees/forest.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { WasmForestExplainer } from '../../../../kernels/wasm/trees/forest-explainer.js';
import type { HeadExplainer } from '../../../core/head.js';
import type { TreeHead } from './head.js';

/** The head must have come from a learner or through `treeHeadSchema`: kernels trust its indices. */
export function treeExplainer(head: TreeHead, groups: FeatureGroups, machine: Machine): HeadExplainer {
  const summed = asPlainSum(head);
  const explainer = new WasmForestExplainer(summed, head.covers, groups, machine);
  return {
    bases: explainer.means.map((mean, output) => summed.base[output] + mean),
    isSoftmax: head.link === 'softmax',
    explain: (features, rows) => explainer.explain(features.blocks, rows),
  };
}

/** The head with its division moved into its leaves, so that its margins are its base plus the sum of its trees. */
export function asPlainSum(head: TreeHead): TreeHead {
  const { link, leafWidth, treeOutputs, base, values } = head;
  if (link !== 'normalize') {
    const divisor = head.combine === 'mean' ? treeOutputs.length : 1;
    return { ...head, base: base.map((value) => value / divisor), values: values.map((value) => value / divisor) };
  }
  // A lone tree's leaves may hold counts. Those of a forest hold shares.
  const shares = new Float64Array(values.length);
  for (let first = 0; first < values.length; first += leafWidth) {
    let total = 0;
    for (let k = 0; k < leafWidth; k++) total += values[first + k];
    for (let k = 0; k < leafWidth; k++) {
      shares[first + k] = (total > 0 ? values[first + k] / total : 1 / leafWidth) / treeOutputs.length;
    }
  }
  return { ...head, values: shares };
}
