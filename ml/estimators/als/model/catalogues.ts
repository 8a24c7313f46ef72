import type { NumberColumn, TextColumn } from '../../../../data/batch/column.js';
import { takeColumn } from '../../../../data/batch/take.js';
import { encodeEntries, textColumn, textReader } from '../../../../data/batch/text.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { quoted } from '../../../../spec/text/wording.js';
import type { FittedStage } from '../../../features/stage-table.js';
import type { IdIndexer } from '../../../features/stages/id-indexer.js';
import { columnOfIds, IdIndex, type Ids, idCount, UNKNOWN_ID } from '../../../features/values/id-index.js';

/** The id of a user or an item. Whole numbers are bigints if some of the model's are too long for a number. */
export type Id = string | number | bigint;

type IdColumn = NumberColumn | TextColumn;

const WHOLE_NUMBER = /^([+-]?\d+)(\.0+)?$/;

/** A recommender's users or its items, under the ids and the column name that the training table has. */
export class Catalogue {
  readonly count: number;
  private index: IdIndex | undefined;
  private reader: ((index: number) => Id) | undefined;
  private all: IdColumn | undefined;

  constructor(
    readonly name: string,
    private readonly ids: Ids,
  ) {
    this.count = idCount(ids);
  }

  /** Given ids, in a column of this catalogue's kind. A number may be given as its digits, and digits as a number. */
  columnOf(values: readonly Id[]): IdColumn {
    const texts = values.map((value) => {
      if (typeof value === 'string' || typeof value === 'bigint' || Number.isSafeInteger(value)) return String(value);
      throw this.notAnId(value, 'text, or a whole number that is held exactly');
    });
    if (!(this.ids instanceof BigInt64Array)) return textColumn(texts);
    const numbers = BigInt64Array.from(texts, (text) => {
      const digits = WHOLE_NUMBER.exec(text)?.[1];
      if (digits === undefined || BigInt.asIntN(64, BigInt(digits)) !== BigInt(digits))
        throw this.notAnId(text, 'a whole number');
      return BigInt(digits);
    });
    return columnOfIds(numbers);
  }

  /** The number of each id, or one below 0 where it is unknown. */
  find(column: IdColumn): Int32Array {
    this.index ??= IdIndex.of(this.ids);
    return this.index.indices(column);
  }

  /** The number here of each of another catalogue's ids. */
  findAll(other: Catalogue): Int32Array {
    const isAlike = this.ids instanceof BigInt64Array === other.ids instanceof BigInt64Array;
    return isAlike ? this.find(columnOfIds(other.ids)) : new Int32Array(other.count).fill(UNKNOWN_ID);
  }

  take(indices: Int32Array): IdColumn {
    this.all ??= columnOfIds(this.ids);
    return takeColumn(this.all, indices) as IdColumn;
  }

  idAt(index: number): Id {
    this.reader ??= readerOf(this.ids);
    return this.reader(index);
  }

  private notAnId(value: unknown, needs: string): EmberlineError {
    const shown =
      typeof value === 'string' ? quoted(value) : typeof value === 'object' && value ? 'an object' : String(value);
    return new EmberlineError('BAD_VALUE', `An id of ${quoted(this.name)} must be ${needs}, and ${shown} is not.`);
  }
}

function readerOf(ids: Ids): (index: number) => Id {
  if (!(ids instanceof BigInt64Array)) {
    const read = textReader(ids.bytes);
    return (index) => read(ids.offsets[index], ids.offsets[index + 1]);
  }
  const areSafe = ids.every((id) => Number.isSafeInteger(Number(id)));
  return (index) => (areSafe ? Number(ids[index]) : ids[index]);
}

export function indexerOf(stages: readonly FittedStage[]): IdIndexer {
  const indexer = stages.findLast((stage) => stage.type === 'IdIndexer');
  if (indexer?.ids.length === 2) return indexer;
  throw new EmberlineError('BAD_MODEL', 'The model has no list of its users and items. Train it again.');
}

/** Spark needs whole numbers, so its pipelines index text ids first. Such ids are known by their text. */
export function cataloguesOf(stages: readonly FittedStage[]): { users: Catalogue; items: Catalogue } {
  const { inputCols, ids } = indexerOf(stages);
  const [users, items] = inputCols.map((name, at) => {
    const own = ids[at];
    const maker = stages.findLast(
      (stage) => stage.type === 'StringIndexer' && stage.outputCol.toLowerCase() === name.toLowerCase(),
    );
    if (maker?.type !== 'StringIndexer' || !(own instanceof BigInt64Array)) return new Catalogue(name, own);
    return new Catalogue(
      maker.inputCol,
      encodeEntries(Array.from(own, (index) => maker.labels[Number(index)] ?? '__unknown')),
    );
  });
  return { users, items };
}
