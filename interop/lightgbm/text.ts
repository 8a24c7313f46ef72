// The layout of LightGBM's model file: a header and trees of `key=value` lines, then notes on the training.
import { quoted } from '../../spec/text/wording.js';
import type { ModelFile } from '../trees/imported-model.js';

/** The bits of a split's `decision_type`. With neither of the last two, NaN counts as 0. */
export const IS_CATEGORICAL = 1;
export const DEFAULT_LEFT = 2;
export const ZERO_IS_MISSING = 4;
export const NAN_IS_MISSING = 8;

export const PANDAS_KEY = 'pandas_categorical:';

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const NOT_FINITE = new Map([
  ['inf', Number.POSITIVE_INFINITY],
  ['-inf', Number.NEGATIVE_INFINITY],
  ['nan', Number.NaN],
  ['-nan', Number.NaN],
]);

/** The header, or one tree. */
export class Section {
  private readonly entries = new Map<string, { value: string; line: number }>();

  constructor(
    private readonly name: string,
    private readonly file: ModelFile,
  ) {}

  add(text: string, line: number): void {
    const [, key, value] = /^([^=]*)=?(.*)$/s.exec(text) as RegExpExecArray;
    if (this.entries.has(key)) throw this.file.damaged(`line ${line} repeats ${quoted(key)}`);
    this.entries.set(key, { value, line });
  }

  has(key: string): boolean {
    return this.entries.has(key);
  }

  words(key: string, count?: number): string[] {
    const entry = this.entries.get(key);
    if (!entry && count !== 0) throw this.file.damaged(`${this.name} has no ${key}`);
    const words = entry?.value.split(' ').filter((word) => word !== '') ?? [];
    if (count === undefined || words.length === count) return words;
    throw this.file.damaged(`line ${entry?.line} has ${words.length} values of ${key}, where ${count} are due`);
  }

  numbers(key: string, count: number): number[] {
    return this.words(key, count).map((word) => {
      const value = NUMBER.test(word) ? Number(word) : NOT_FINITE.get(word);
      if (value !== undefined) return value;
      throw this.file.damaged(`line ${this.entries.get(key)?.line} has ${quoted(word)} in place of a number`);
    });
  }

  integers(key: string, count: number): number[] {
    const values = this.numbers(key, count);
    if (values.every(Number.isInteger)) return values;
    throw this.file.damaged(`${key} on line ${this.entries.get(key)?.line} must hold whole numbers`);
  }

  integer(key: string): number {
    return this.integers(key, 1)[0];
  }
}

export interface ModelText {
  header: Section;
  trees: Section[];
  /** The lines after the trees, without the empty ones. */
  notes: string[];
}

export function parseModelText(text: string, file: ModelFile): ModelText {
  const lines = text.split(/\r\n?|\n/).map((line) => line.replace(/^[ \t]+/, '').replace(/(?<![ \t])[ \t]+$/, ''));
  const end = lines.indexOf('end of trees');
  if (end < 0) throw file.damaged('it stops before the line "end of trees"');
  const [header, trees] = [new Section('its header', file), [] as Section[]];
  for (const [at, line] of lines.slice(0, end).entries()) {
    if (line.startsWith('Tree=')) trees.push(new Section(`tree ${trees.length}`, file));
    else if (line !== '') (trees.at(-1) ?? header).add(line, at + 1);
  }
  if (header.has('tree_sizes') && header.words('tree_sizes').length !== trees.length) {
    throw file.damaged(`it has ${trees.length} of its ${header.words('tree_sizes').length} trees`);
  }
  // The names of the categories come last, and a file that lost them would still score, with wrong results.
  const notes = lines.slice(end + 1).filter((line) => line !== '');
  const last = notes.at(-1);
  if (last !== undefined && !/^end of (parameters|parser)$/.test(last) && !last.startsWith(PANDAS_KEY)) {
    throw file.damaged(`it ends with ${quoted(last)}, so it was cut short or added to`);
  }
  return { header, trees, notes };
}
