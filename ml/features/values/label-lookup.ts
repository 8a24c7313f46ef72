import type { TextColumn } from '../../../data/batch/column.js';
import { hasNullCode, textReader } from '../../../data/batch/text.js';
import { ByteIndex } from './byte-index.js';
import { canonicalNumber } from './spelling.js';

const NOT_LOOKED_UP = -2;

/** Finds the categories of a text column among known labels. */
export class LabelLookup {
  private readonly index: ByteIndex;
  private byNumber: Map<string, number> | undefined;

  /** With `matchNumbers`, text that is no label but spells the same number as one is that label. */
  constructor(
    private readonly labels: readonly string[],
    private readonly matchNumbers: boolean,
  ) {
    this.index = ByteIndex.of(labels);
  }

  /** The label of each entry, where many rows share few entries, all of which are known, and no row is null. */
  ofEntries({ codes, entries: { bytes, offsets } }: TextColumn): Int32Array | undefined {
    if (offsets.length * 4 > codes.length || hasNullCode(codes)) return undefined;
    const labels = new Int32Array(offsets.length - 1);
    for (let entry = 0; entry < labels.length; entry++) {
      labels[entry] = this.find(bytes, offsets[entry], offsets[entry + 1]);
      if (labels[entry] < 0) return undefined;
    }
    return labels;
  }

  /** Each row's label, or `fallback` for a null or unknown one, with counts of those and the first unknown text. */
  indices(
    { codes, entries: { bytes, offsets } }: TextColumn,
    fallback: { unknown: number; nulls: number },
  ): { values: Float64Array; nulls: number; unknown: number; example?: string } {
    const labelOf = new Int32Array(offsets.length - 1).fill(NOT_LOOKED_UP);
    const values = new Float64Array(codes.length);
    let nulls = 0;
    let unknown = 0;
    let firstUnknown = -1;
    for (let row = 0; row < codes.length; row++) {
      row = copyKnown(codes, labelOf, values, row);
      if (row === codes.length) break;
      const entry = codes[row];
      if (entry < 0) {
        values[row] = fallback.nulls;
        nulls++;
        continue;
      }
      if (labelOf[entry] === NOT_LOOKED_UP) labelOf[entry] = this.find(bytes, offsets[entry], offsets[entry + 1]);
      values[row] = labelOf[entry];
      if (labelOf[entry] >= 0) continue;
      values[row] = fallback.unknown;
      if (unknown++ === 0) firstUnknown = entry;
    }
    const example = unknown > 0 ? textReader(bytes)(offsets[firstUnknown], offsets[firstUnknown + 1]) : undefined;
    return { values, nulls, unknown, example };
  }

  private find(bytes: Uint8Array, start: number, end: number): number {
    const label = this.index.find(bytes, start, end);
    const mayBeNumber = bytes[start] >= 0x2b && bytes[start] <= 0x39;
    if (label >= 0 || !this.matchNumbers || !mayBeNumber) return label;
    this.byNumber ??= labelsByNumber(this.labels);
    if (this.byNumber.size === 0) return -1;
    return this.byNumber.get(canonicalNumber(textReader(bytes)(start, end)) ?? '') ?? -1;
  }
}

/** The usual rows, in a loop that calls nothing. Gives the first row from `start` on that needs more. */
function copyKnown(codes: Int32Array, labelOf: Int32Array, values: Float64Array, start: number): number {
  const rows = codes.length;
  for (let row = start; row < rows; row++) {
    const entry = codes[row];
    const label = entry < 0 ? -1 : labelOf[entry];
    if (label < 0) return row;
    values[row] = label;
  }
  return rows;
}

/** Where two labels spell one number, as versions "1.1" and "1.10" do, a third spelling is neither. */
function labelsByNumber(labels: readonly string[]): Map<string, number> {
  const byNumber = new Map<string, number>();
  labels.forEach((label, index) => {
    const key = canonicalNumber(label);
    if (key !== undefined) byNumber.set(key, byNumber.has(key) ? -1 : index);
  });
  return byNumber;
}
