import type { Side } from '../../../ml/passes/pass.js';
import type { Hand } from './exchange.js';

type Pages = readonly { rows: number }[];

/** Where each of `count` runs of pages ends, so that they hold about as many rows. None is empty while pages last. */
function ends(pages: Pages, count: number): number[] {
  const total = pages.reduce((rows, page) => rows + page.rows, 0);
  let [end, rows] = [0, 0];
  return Array.from({ length: count }, (_, run) => {
    const [start, later] = [end, count - 1 - run];
    const isShort = (): boolean => later === 0 || rows + pages[end].rows / 2 < (total * (run + 1)) / count;
    while (end < pages.length && (end === start || (end < pages.length - later && isShort())))
      rows += pages[end++].rows;
    return end;
  });
}

/** Neighbouring pages go together, as a shard can merge those itself and send on few subtotals. */
export function deal(set: Record<Side, Pages>, count: number): Hand[] {
  const [train, test] = [ends(set.train, count), ends(set.test, count)];
  return train.map((to, at) => ({
    train: { from: train[at - 1] ?? 0, to },
    test: { from: test[at - 1] ?? 0, to: test[at] },
  }));
}
