import { commonWords } from './common-words.js';
import { contingency } from './contingency.js';
import { covariance } from './covariance.js';
import { ids } from './ids.js';
import { labelSums } from './label-sums.js';
import { indices, numbers } from './number-summary.js';
import { positiveSlots, slotExtremes, slotMoments, slotValues } from './slot-tallies.js';
import { categories } from './text-counts.js';
import { valueCells } from './value-cells.js';
import { words } from './word-counts.js';

export const TALLIES = {
  categories,
  commonWords,
  contingency,
  covariance,
  ids,
  indices,
  labelSums,
  numbers,
  positiveSlots,
  slotExtremes,
  slotMoments,
  slotValues,
  valueCells,
  words,
};

export type TallyName = keyof typeof TALLIES;
export type TallyArgs<Name extends TallyName> = Parameters<(typeof TALLIES)[Name]['ofPage']>[2];
export type TallyTotal<Name extends TallyName> = ReturnType<(typeof TALLIES)[Name]['ofPage']>;
