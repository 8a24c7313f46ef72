import type { TreeHead } from '../model/head.js';
import { concat } from './concat.js';

/** Lists of where things start, each ending with its total, as one such list. */
function joinStarts(lists: Int32Array[]): Int32Array {
  let offset = 0;
  const shifted = lists.map((starts) => {
    const ends = starts.slice(1).map((end) => end + offset);
    offset += starts[starts.length - 1];
    return ends;
  });
  return concat([Int32Array.of(0), ...shifted]);
}

/** One boosted model whose margin is the weighted sum of those of several, which share their features and link. */
export function weightedSum(members: { head: TreeHead; weight: number }[]): TreeHead {
  const heads = members.map(({ head }) => head);
  const joined = <Name extends 'treeOutputs' | 'children' | 'slots' | 'rules' | 'thresholds' | 'categories' | 'covers'>(
    name: Name,
  ): TreeHead[Name] => concat(heads.map((head) => head[name]));
  const scaled = (name: 'values' | 'gains'): Float64Array =>
    concat(members.map(({ head, weight }) => head[name].map((value) => value * weight)));
  return {
    ...heads[0],
    base: heads[0].base.map((_, output) =>
      members.reduce((sum, { head, weight }) => sum + weight * head.base[output], 0),
    ),
    treeStarts: joinStarts(heads.map((head) => head.treeStarts)),
    categoryStarts: joinStarts(heads.map((head) => head.categoryStarts)),
    treeOutputs: joined('treeOutputs'),
    children: joined('children'),
    slots: joined('slots'),
    rules: joined('rules'),
    thresholds: joined('thresholds'),
    categories: joined('categories'),
    covers: joined('covers'),
    values: scaled('values'),
    gains: scaled('gains'),
  };
}
