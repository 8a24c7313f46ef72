import { markNulls } from '../batch/bitmap.js';
import { NUMBER_ARRAYS, type Nulls, type NumberArray, type NumberColumn, type NumberType } from '../batch/column.js';
import { concat } from '../batch/join-rows.js';
import { gather } from '../batch/take.js';
import { zoneOffset } from '../batch/time-zone.js';
import { type ArrowData, TypeId } from './types.js';

export function rowCount(chunks: readonly ArrowData[]): number {
  return chunks.reduce((rows, chunk) => rows + chunk.length, 0);
}

export function readNulls(chunks: readonly ArrowData[]): Nulls {
  if (chunks.every((chunk) => chunk.nullCount === 0)) return null;
  const nulls = new Uint8Array(rowCount(chunks));
  let at = 0;
  for (const { type, nullCount, nullBitmap, offset, length } of chunks) {
    if (type.typeId === TypeId.Null) nulls.fill(1, at, at + length);
    else if (nullCount > 0 && nullBitmap?.length) markNulls(nullBitmap, offset, length, nulls, at);
    at += length;
  }
  return nulls.includes(1) ? nulls : null;
}

/** Joins the chunks of a column. A single chunk that already has the right type is not copied. */
export function readNumbers(type: NumberType, chunks: readonly ArrowData[], timeZone: string): NumberColumn {
  const parts = chunks.map((chunk) =>
    chunk.dictionary
      ? lookUp(type, chunk, timeZone)
      : { values: valuesOf(type, chunk, timeZone), nulls: readNulls([chunk]) },
  );
  if (parts.length === 0) return { kind: 'number', type, values: new NUMBER_ARRAYS[type](0), nulls: null };
  const hasNulls = parts.some(({ nulls }) => nulls);
  const nulls = hasNulls ? concat(parts.map(({ values, nulls }) => nulls ?? new Uint8Array(values.length))) : null;
  return { kind: 'number', type, values: concat(parts.map(({ values }) => values)), nulls };
}

/** A dictionary's indices. Those of null rows are arbitrary. */
export function readIndices({ values, length }: ArrowData): Int32Array {
  const indices = (values as Int32Array | BigInt64Array).subarray(0, length);
  if (indices instanceof Int32Array) return indices;
  return indices.BYTES_PER_ELEMENT === 8 ? Int32Array.from(indices, Number) : new Int32Array(indices as never);
}

function lookUp(type: NumberType, chunk: ArrowData, timeZone: string): { values: NumberArray; nulls: Nulls } {
  const entries = readNumbers(type, chunk.dictionary?.data ?? [], timeZone);
  const own = readNulls([chunk]);
  if (entries.values.length === 0) return { values: new NUMBER_ARRAYS[type](chunk.length), nulls: own };
  // The index of a null row may lie outside the dictionary: pandas gives it -1.
  const indices = own ? readIndices(chunk).map((index, row) => (own[row] ? 0 : index)) : readIndices(chunk);
  const nulls = entries.nulls ? gather(entries.nulls, indices).map((isNull, row) => isNull | (own?.[row] ?? 0)) : own;
  return { values: gather(entries.values, indices), nulls };
}

export function longsOf({ values, length }: ArrowData): BigInt64Array {
  return new BigInt64Array(values.buffer, values.byteOffset, length);
}

function floorDivide(value: bigint, by: bigint): bigint {
  return (value < 0n ? value - by + 1n : value) / by;
}

function valuesOf(target: NumberType, chunk: ArrowData, timeZone: string): NumberArray {
  const { type, length, offset } = chunk;
  const Target = NUMBER_ARRAYS[target];
  if (type.typeId === TypeId.Null || length === 0) return new Target(length);
  const own = chunk.values as Int32Array;
  switch (type.typeId) {
    case TypeId.Bool:
      return new Uint8Array(length).map((_, row) => (own[(offset + row) >> 3] >> ((offset + row) & 7)) & 1);
    case TypeId.Timestamp:
      return timestampsOf(chunk, timeZone);
    case TypeId.Decimal:
      return decimalsOf(chunk);
    case TypeId.Date:
      if (type.unit === 0) return own.subarray(0, length);
      return Int32Array.from(longsOf(chunk), (milliseconds) => Number(floorDivide(milliseconds, 86_400_000n)));
    default: {
      const values = own.subarray(0, length) as NumberArray;
      if (values instanceof Target) return values;
      if (type.precision === 0) return Float32Array.from(values as Int32Array, halfToNumber);
      if (target === 'BIGINT') return BigInt64Array.from(values as Int32Array, (value) => BigInt(value));
      return (Target as Float64ArrayConstructor).from(values as Int32Array, Number);
    }
  }
}

function halfToNumber(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** A timestamp with a time zone is converted to local time in `timeZone`. One without a zone is taken as it is. */
function timestampsOf(chunk: ArrowData, timeZone: string): BigInt64Array {
  const { unit = 2, timezone } = chunk.type;
  let micros = longsOf(chunk);
  if (unit === 3) micros = micros.map((nanoseconds) => nanoseconds / 1000n);
  else if (unit < 2) micros = micros.map((value) => value * (unit === 0 ? 1_000_000n : 1000n));
  if (!timezone || timeZone === 'UTC') return micros;
  const offsetAt = zoneOffset(timeZone);
  return micros.map((instant) => instant + BigInt(offsetAt(Number(floorDivide(instant, 1000n))) * 1000));
}

function decimalsOf({ type, values, length }: ArrowData): Float64Array {
  const { bitWidth = 128, scale = 0 } = type;
  const size = bitWidth / 32;
  const words = new Uint32Array(values.buffer, values.byteOffset, length * size);
  return new Float64Array(length).map((_, row) => {
    let unscaled = 0n;
    for (let word = size - 1; word >= 0; word--) unscaled = (unscaled << 32n) | BigInt(words[row * size + word]);
    return Number(`${BigInt.asIntN(bitWidth, unscaled)}e${-scale}`);
  });
}
