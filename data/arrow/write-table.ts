import type * as Arrow from 'apache-arrow';
import { bitmapOf } from '../batch/bitmap.js';
import type { Batch, Column, Nulls, NumberColumn, TextColumn, TextEntries, VectorColumn } from '../batch/column.js';
import { denseValues, isDense, packSpans, sparseValues, tokenTexts, widthOf } from '../batch/lists.js';
import { entryCount, hasNullCode } from '../batch/text.js';
import { arrow } from './bundle.js';

const NUMBER_TYPES = {
  BOOLEAN: new arrow.Bool(),
  INTEGER: new arrow.Int32(),
  BIGINT: new arrow.Int64(),
  FLOAT: new arrow.Float32(),
  DOUBLE: new arrow.Float64(),
  DATE: new arrow.DateDay(),
  TIMESTAMP: new arrow.TimestampMicrosecond(),
};

/** Text stays a dictionary, whose entries may repeat. */
export function recordBatchOf({ rows, columns }: Batch): Arrow.RecordBatch {
  const data = structData(
    rows,
    [...columns].map(([name, column]) => [name, dataOf(column, rows)]),
  );
  return new arrow.RecordBatch(new arrow.Schema(data.type.children), data);
}

/** The bytes of an Arrow file that holds the batch. */
export function arrowFileOf({ rows, columns }: Batch): Uint8Array {
  const data = structData(
    rows,
    [...columns].map(([name, column]) => [name, plainDataOf(column, rows)]),
  );
  return arrow.tableToIPC(new arrow.Table(new arrow.RecordBatch(new arrow.Schema(data.type.children), data)), 'file');
}

/** Numbers are not copied. */
export function dataOf(column: Column, rows: number): Arrow.Data {
  switch (column.kind) {
    case 'number':
      return numberData(column, rows);
    case 'text':
      return dictionaryData(column);
    case 'tokens': {
      const { rowStarts, items } = tokenTexts(column);
      return listData(rowStarts, utf8Data(items), column.nulls);
    }
    case 'vector':
      return vectorData(column, rows);
  }
}

/** Like `dataOf`, but text is not dictionary-encoded, so that every reader of Arrow accepts it. */
export function plainDataOf(column: Column, rows: number): Arrow.Data {
  if (column.kind !== 'text') return dataOf(column, rows);
  const { codes, entries } = column;
  const spans = new Int32Array(2 * rows);
  for (let row = 0; row < rows; row++) {
    if (codes[row] < 0) continue;
    spans[2 * row] = entries.offsets[codes[row]];
    spans[2 * row + 1] = entries.offsets[codes[row] + 1];
  }
  const { offsets: valueOffsets, bytes: data } = packSpans(spans, entries.bytes);
  const nullBitmap = hasNullCode(codes) ? bitmapOf(rows, (row) => codes[row] >= 0) : undefined;
  return arrow.makeData({ type: new arrow.Utf8(), length: rows, valueOffsets, data, nullBitmap });
}

export function structData(length: number, members: [string, Arrow.Data][]): Arrow.Data<Arrow.Struct> {
  const type = new arrow.Struct(members.map(([name, data]) => new arrow.Field(name, data.type, true)));
  return arrow.makeData({ type, length, nullCount: 0, children: members.map(([, data]) => data) });
}

export function validity(nulls: Nulls): { nullBitmap?: Uint8Array } {
  return nulls ? { nullBitmap: bitmapOf(nulls.length, (row) => nulls[row] === 0) } : {};
}

function numberData({ type, values, nulls }: Omit<NumberColumn, 'kind'>, length = values.length): Arrow.Data {
  const data = type === 'BOOLEAN' ? bitmapOf(length, (row) => values[row] !== 0) : values;
  return arrow.makeData({
    type: NUMBER_TYPES[type] as Arrow.Int,
    length,
    data: data as Int32Array,
    ...validity(nulls),
  });
}

function utf8Data(entries: TextEntries): Arrow.Data<Arrow.Utf8> {
  const { offsets: valueOffsets, bytes: data } = entries;
  return arrow.makeData({ type: new arrow.Utf8(), length: entryCount(entries), valueOffsets, data });
}

function dictionaryData({ codes, entries }: TextColumn): Arrow.Data {
  const hasNulls = hasNullCode(codes);
  return arrow.makeData({
    type: new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32()),
    length: codes.length,
    data: hasNulls ? codes.map((code) => Math.max(code, 0)) : codes,
    nullBitmap: hasNulls ? bitmapOf(codes.length, (row) => codes[row] >= 0) : undefined,
    dictionary: new arrow.Vector([utf8Data(entries)]),
  });
}

function listData(valueOffsets: Int32Array, child: Arrow.Data, nulls: Nulls = null): Arrow.Data {
  const type = new arrow.List(new arrow.Field('item', child.type, true));
  return arrow.makeData({ type, length: valueOffsets.length - 1, valueOffsets, child, ...validity(nulls) });
}

function vectorData(column: VectorColumn, rows: number): Arrow.Data {
  const width = widthOf(column);
  if (isDense(column)) {
    const rowStarts = new Int32Array(rows + 1).map((_, row) => row * width);
    return listData(rowStarts, numberData({ type: 'DOUBLE', values: denseValues(column, rows), nulls: null }));
  }
  const { rowStarts, indices, values } = sparseValues(column, rows);
  return structData(rows, [
    ['size', numberData({ type: 'INTEGER', values: new Int32Array(rows).fill(width), nulls: null })],
    ['indices', listData(rowStarts, numberData({ type: 'INTEGER', values: indices, nulls: null }))],
    ['values', listData(rowStarts, numberData({ type: 'DOUBLE', values, nulls: null }))],
  ]);
}
