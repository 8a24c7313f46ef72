import type { Column, VectorColumn } from '../../../data/batch/column.js';
import { type Field, type VectorField, vectorSize } from '../../../data/batch/field.js';
import { concat } from '../../../data/batch/join-rows.js';
import { doubleColumn } from '../../../data/batch/numbers.js';
import { takeColumn } from '../../../data/batch/take.js';
import { encodeEntries } from '../../../data/batch/text.js';
import type { Machine } from '../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { Explanation, WordContribution } from '../../../spec/run/result.js';
import { formatCount } from '../../../spec/text/wording.js';
import { classNames } from '../../core/classes.js';
import type { HeadExplainer } from '../../core/head.js';
import { kindOfHead } from '../../estimators/heads.js';
import { wordGroupsOf } from '../../features/stage-table.js';
import { type ExplainedColumns, explainedColumns } from './explained-columns.js';
import { strongestWords, wordsText } from './explained-words.js';
import type { SavedModel } from './saved-model.js';

/** Each is a double for every row of a batch. */
const MOST_CONTRIBUTIONS = 20_000;
/** Every word is a double for every row, so a model with words explains this many rows at a time. */
const ROWS_WITH_WORDS = 256;

/** In the order of `columnNames`, a value for each row. */
export interface Explained {
  numbers: Float64Array[];
  words: WordContribution[][][];
}

interface ExplainedPrediction {
  explanation?: Explanation | null;
  explanations?: Record<string, Explanation> | null;
}

/** Says how much each input column moved a score: one margin, or each class's where there are more than two. */
export class Explainer {
  private readonly columns: ExplainedColumns;
  private readonly head: HeadExplainer;
  private readonly labels: string[] | undefined;
  /** Of two classes with a margin each, the second's is explained: as it is, or minus the first's. */
  private readonly pair: 'second' | 'lead' | undefined;

  constructor(
    { type, head, classes, stages }: SavedModel,
    inputs: readonly Field[],
    features: VectorField,
    machine: Machine,
  ) {
    const { explainer } = kindOfHead(head);
    if (!explainer)
      throw new EmberlineError(
        'UNSUPPORTED',
        `The scores of a ${type} model cannot be explained. Score it without explaining.`,
      );
    if (vectorSize(features) !== head.featureCount) {
      throw new EmberlineError('BAD_MODEL', "The model's features do not match its weights. Train it again.");
    }
    const columns = explainedColumns(inputs, features, wordGroupsOf(stages));
    this.labels = classes && classes.values.length > 2 ? classNames(classes) : undefined;
    const count = columns.names.length * (this.labels?.length ?? 1);
    if (count > MOST_CONTRIBUTIONS) {
      throw new EmberlineError(
        'LIMIT',
        `Explaining this model takes ${formatCount(count)} contributions a row, and the most is ` +
          `${formatCount(MOST_CONTRIBUTIONS)}. Score it without explaining, or train it on fewer columns or classes.`,
      );
    }
    this.columns = columns;
    this.head = explainer(head, columns, machine);
    if (this.head.bases.length === 2) this.pair = this.head.isSoftmax ? 'lead' : 'second';
  }

  /** The names of the columns of numbers, and of those that list words. */
  columnNames(): { numbers: string[]; words: string[] } {
    const suffixes = this.labels?.map((label) => `_${label}`) ?? [''];
    const { names, texts } = this.columns;
    return {
      numbers: suffixes.flatMap((label) => [
        `base_value${label}`,
        ...names.map((name) => `contribution${label}_${name}`),
      ]),
      words: suffixes.flatMap((label) => texts.map(({ column }) => `words${label}_${column}`)),
    };
  }

  explain(features: VectorColumn, rows: number): Explained {
    if (this.columns.texts.length === 0 || rows <= ROWS_WITH_WORDS) return this.explainAll(features, rows);
    const parts: Explained[] = [];
    for (let first = 0; first < rows; first += ROWS_WITH_WORDS) {
      const some = new Int32Array(Math.min(ROWS_WITH_WORDS, rows - first)).map((_, at) => first + at);
      parts.push(this.explainAll(takeColumn(features, some) as VectorColumn, some.length));
    }
    return {
      numbers: parts[0].numbers.map((_, at) => concat(parts.map((part) => part.numbers[at]))),
      words: parts[0].words.map((_, at) => parts.flatMap((part) => part.words[at])),
    };
  }

  /** Gives each result its row of what `explain` made. `kept` lists the results that have one, unless all do. */
  attach(results: ExplainedPrediction[], { numbers, words }: Explained, kept: Int32Array | null): void {
    const { labels } = this;
    const { names, texts } = this.columns;
    const explanationOf = (margin: number, row: number): Explanation => {
      const first = margin * (names.length + 1);
      const contributions = Object.fromEntries(names.map((name, at) => [name, numbers[first + 1 + at][row]]));
      const byText = texts.map(({ column }, at) => [column, words[margin * texts.length + at][row]]);
      return {
        base: numbers[first][row],
        contributions,
        ...(texts.length > 0 && { words: Object.fromEntries(byText) }),
      };
    };
    for (const result of results) result[labels ? 'explanations' : 'explanation'] = null;
    for (let row = 0; row < numbers[0].length; row++) {
      const result = results[kept ? kept[row] : row];
      if (labels) result.explanations = Object.fromEntries(labels.map((label, k) => [label, explanationOf(k, row)]));
      else result.explanation = explanationOf(0, row);
    }
  }

  /** What `explain` made, as the columns that `columnNames` lists. */
  asColumns({ numbers, words }: Explained): Column[] {
    const texts = words.map((lists): Column => {
      return { kind: 'text', codes: Int32Array.from(lists.keys()), entries: encodeEntries(lists.map(wordsText)) };
    });
    return [...numbers.map(doubleColumn), ...texts];
  }

  private explainAll(features: VectorColumn, rows: number): Explained {
    let margins = this.head.explain(features, rows).map((byPlayer, at) => ({ base: this.head.bases[at], byPlayer }));
    const [first, second] = margins;
    if (this.pair === 'lead') {
      const byPlayer = second.byPlayer.map((own, at) => own.map((value, row) => value - first.byPlayer[at][row]));
      margins = [{ base: second.base - first.base, byPlayer }];
    } else if (this.pair) margins = [second];
    // The words come first, since adding up the columns writes over the players.
    const words = margins.flatMap(({ byPlayer }) =>
      this.columns.texts.map((text) => strongestWords(text, features, byPlayer)),
    );
    const numbers = margins.flatMap(({ base, byPlayer }) => [
      new Float64Array(rows).fill(base),
      ...this.byColumn(byPlayer, rows),
    ]);
    return { numbers, words };
  }

  /** Writes over `byPlayer`. */
  private byColumn(byPlayer: Float64Array[], rows: number): Float64Array[] {
    const { names, owners } = this.columns;
    const own = new Map(
      owners.flatMap((places, player) => (places.length === 1 ? [[places[0], byPlayer[player]]] : [])),
    );
    const columns = names.map((_, place) => own.get(place) ?? new Float64Array(rows));
    owners.forEach((places, player) => {
      if (columns[places[0]] === byPlayer[player]) return;
      for (const place of places) {
        for (let row = 0; row < rows; row++) columns[place][row] += byPlayer[player][row] / places.length;
      }
    });
    return columns;
  }
}
