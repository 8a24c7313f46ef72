import type { NumberColumn, TextColumn, TextEntries } from '../../../data/batch/column.js';
import { entryCount } from '../../../data/batch/text.js';
import { ByteIndex } from './byte-index.js';

/** Distinct ids: whole numbers, or texts. */
export type Ids = BigInt64Array | TextEntries;

export const UNKNOWN_ID = -1;
/** A null, or a number that is not whole. */
export const NO_ID = -2;

export const idCount = (ids: Ids): number => (ids instanceof BigInt64Array ? ids.length : entryCount(ids));

export function columnOfIds(ids: Ids): NumberColumn | TextColumn {
  if (ids instanceof BigInt64Array) return { kind: 'number', type: 'BIGINT', values: ids, nulls: null };
  return { kind: 'text', codes: new Int32Array(entryCount(ids)).map((_, entry) => entry), entries: ids };
}

/** Numbers ids in the order in which they are added. All the columns that it is given must be of one kind. */
export class IdIndex {
  private readonly texts = new ByteIndex();
  /** The low and the high half of each whole number. */
  private halves = new Int32Array(0);
  /** Open addressing. A cell is a number's place in `halves` plus 1. */
  private cells = new Int32Array(2);
  private count = 0;

  constructor(private readonly kind: 'text' | 'number') {}

  static of(...lists: Ids[]): IdIndex {
    const index = new IdIndex(lists[0] instanceof BigInt64Array ? 'number' : 'text');
    if (index.kind === 'number') index.reserve(lists.reduce((sum, ids) => sum + idCount(ids), 0));
    for (const ids of lists) index.indices(columnOfIds(ids), true);
    return index;
  }

  ids(): Ids {
    if (this.kind === 'number') return new BigInt64Array(this.halves.slice(0, 2 * this.count).buffer);
    const { offsets, bytes } = this.texts.entries();
    return { offsets: offsets.slice(), bytes: bytes.slice() };
  }

  /** Each row's number, UNKNOWN_ID or NO_ID. With `adds`, an unknown id is given the next number. */
  indices(column: NumberColumn | TextColumn, adds = false): Int32Array {
    return column.kind === 'text' ? this.ofTexts(column, adds) : this.ofNumbers(column, adds);
  }

  private ofTexts({ codes, entries: { bytes, offsets } }: TextColumn, adds: boolean): Int32Array {
    const ofEntry = new Int32Array(offsets.length - 1).fill(NO_ID);
    const indices = new Int32Array(codes.length);
    for (let row = 0; row < codes.length; row++) {
      const entry = codes[row];
      if (entry >= 0 && ofEntry[entry] === NO_ID) {
        ofEntry[entry] = this.texts[adds ? 'add' : 'find'](bytes, offsets[entry], offsets[entry + 1]);
      }
      indices[row] = entry < 0 ? NO_ID : ofEntry[entry];
    }
    return indices;
  }

  private ofNumbers(column: NumberColumn, adds: boolean): Int32Array {
    const { given, nulls } = halvesOf(column);
    const indices = new Int32Array(column.values.length);
    if (adds) this.reserve(this.count + indices.length);
    const { cells, halves } = this;
    for (let row = 0; row < indices.length; row++) {
      if (nulls !== null && nulls[row] !== 0) {
        indices[row] = NO_ID;
        continue;
      }
      const low = given[2 * row];
      const high = given[2 * row + 1];
      const cell = cellOf(cells, halves, low, high);
      if (adds && cells[cell] === 0) {
        halves[2 * this.count] = low;
        halves[2 * this.count + 1] = high;
        cells[cell] = ++this.count;
      }
      indices[row] = cells[cell] - 1;
    }
    return indices;
  }

  private reserve(count: number): void {
    if (2 * count <= this.halves.length) return;
    const halves = new Int32Array(2 * count);
    halves.set(this.halves);
    const cells = new Int32Array(2 << (32 - Math.clz32(count - 1)));
    for (let at = 0; at < this.count; at++) cells[cellOf(cells, halves, halves[2 * at], halves[2 * at + 1])] = at + 1;
    [this.halves, this.cells] = [halves, cells];
  }
}

/** The cell that holds the number, or the empty one where it belongs. */
function cellOf(cells: Int32Array, halves: Int32Array, low: number, high: number): number {
  const mask = cells.length - 1;
  let cell = Math.imul(low ^ Math.imul(high ^ (high >>> 15), 0x2c1b3c6d), 0x9e3779b1) >>> Math.clz32(mask);
  for (let own = cells[cell]; own !== 0; own = cells[cell]) {
    if (halves[2 * own - 2] === low && halves[2 * own - 1] === high) break;
    cell = (cell + 1) & mask;
  }
  return cell;
}

function halvesOf({ values, nulls }: NumberColumn): { given: Int32Array; nulls: Uint8Array | null } {
  if (values instanceof BigInt64Array)
    return { given: new Int32Array(values.buffer, values.byteOffset, 2 * values.length), nulls };
  const given = new Int32Array(2 * values.length);
  if (values instanceof Int32Array) {
    for (let row = 0; row < values.length; row++) {
      given[2 * row] = values[row];
      given[2 * row + 1] = values[row] >> 31;
    }
    return { given, nulls };
  }
  const unusable = new Uint8Array(values.length);
  for (let row = 0; row < values.length; row++) {
    unusable[row] = Number(nulls?.[row] === 1 || !Number.isSafeInteger(values[row]));
    given[2 * row] = values[row];
    given[2 * row + 1] = Math.floor(values[row] / 2 ** 32);
  }
  return { given, nulls: unusable };
}
