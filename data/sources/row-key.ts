import { createHash } from 'node:crypto';
import { formatOfName } from '../formats/detect-format.js';
import { pickSql } from '../sql/duckdb/quote.js';

/** A file's keys are made from its rows' indices times `stride`, plus `offset`. */
export function keySequenceOf(name: string): { stride: number; offset: number } {
  const unzipped = name.replace(/\.gz$/i, '');
  const stem = formatOfName(unzipped) ? unzipped.replace(/\.\w+$/, '') : unzipped;
  const digest = createHash('sha256').update(stem.normalize('NFC')).digest();
  return { stride: (digest.readUInt32LE(0) >>> 1) | 1, offset: digest.readUInt32LE(4) };
}

/**
 * SQL for the key of the row at `place` in the file whose name is at `fileIndex` in `names`. Splits and samples rest on
 * it, so it must never change: it uses plain integer arithmetic and none of DuckDB's hashes. Within a file no two rows
 * have the same key, and each file has its own stride, so no two files share a run of keys. Compressing a file,
 * changing its format or packing it with others moves no row.
 */
export function rowKeySql(names: string[], place: string, fileIndex?: string): string {
  const sequences = names.map(keySequenceOf);
  const strides = sequences.map(({ stride }) => stride);
  const offsets = sequences.map(({ offset }) => offset);
  const spread = `(((${place})::BIGINT * ${pickSql(strides, fileIndex)} + ${pickSql(offsets, fileIndex)}) & 4294967295)`;
  return `xor(${spread}, ${spread} >> 15)::UINTEGER`;
}
