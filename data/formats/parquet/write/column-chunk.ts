import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import type { Column } from '../../../batch/column.js';
import type { Field } from '../../../batch/field.js';
import {
  byteCount,
  ELEMENTS,
  GZIP,
  levelBytes,
  OPTIONAL,
  PLAIN,
  RLE,
  RLE_DICTIONARY,
  UNCOMPRESSED,
} from '../encoding.js';
import {
  BINARY,
  binary,
  encodeStruct,
  I32,
  i32,
  i64,
  list,
  nested,
  type Struct,
  struct,
  type ThriftField,
  text,
} from '../thrift.js';
import { type EncodedValues, encodeValues, type FlatColumn } from './encode-values.js';

// The numbers here, and the field ids of each struct, are those of parquet.thrift.
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];

/**
 * Text that takes more than this in a row group is compressed. Numbers and packed codes would gain little. Node's gzip
 * at level 1 is faster than Snappy in JavaScript, and gives smaller files (see docs/benchmarks.md).
 */
const MOST_PLAIN_TEXT = 2 ** 14;

const compress = promisify(gzip);

/** One column of one row group, encoded. It can be written to any number of files. */
export interface ColumnChunk {
  bytes: Uint8Array[];
  plainBytes: number;
  /** The chunk's entry in the footer, given the position at which it is written. */
  describe(position: number): Struct;
}

function elementOf(field: Field): Record<number, ThriftField> {
  return ELEMENTS[field.kind === 'number' ? field.type : 'VARCHAR'];
}

export function schemaElement(field: Field): Struct {
  return struct({ ...elementOf(field), 3: i32(OPTIONAL), 4: text(field.name) });
}

/** Encodes the columns of a batch, which are numbers or text, as `fields` in their order. */
export function columnChunks(
  fields: readonly Field[],
  columns: Iterable<Column>,
  machine: Machine,
): Promise<ColumnChunk[]> {
  const encoded = encodeValues([...columns] as FlatColumn[], machine);
  return Promise.all(fields.map((field, at) => columnChunk(field, encoded[at])));
}

async function columnChunk(field: Field, encoded: EncodedValues): Promise<ColumnChunk> {
  const { rows, nulls, present, dictionary, values, bounds } = encoded;
  const compressed = field.kind === 'text' && (dictionary?.bytes.length ?? 0) > MOST_PLAIN_TEXT;
  let plainBytes = 0;
  const page = async (type: number, headerId: number, header: Struct, body: Uint8Array[]): Promise<Uint8Array[]> => {
    const stored = compressed ? [await compress(Buffer.concat(body), { level: 1, chunkSize: 2 ** 20 })] : body;
    const sizes = { 2: i32(byteCount(body)), 3: i32(byteCount(stored)) };
    const head = encodeStruct(struct({ 1: i32(type), ...sizes, [headerId]: nested(header) }));
    plainBytes += head.length + byteCount(body);
    return [head, ...stored];
  };
  const encoding = dictionary ? RLE_DICTIONARY : PLAIN;
  const first = dictionary
    ? await page(DICTIONARY_PAGE, 7, struct({ 1: i32(dictionary.size), 2: i32(PLAIN) }), [dictionary.bytes])
    : [];
  const header = struct({ 1: i32(rows), 2: i32(encoding), 3: i32(RLE), 4: i32(RLE) });
  const bytes = [...first, ...(await page(DATA_PAGE, 5, header, [...levelBytes(rows, present), ...values]))];
  const statistics = struct({ 3: i64(nulls) });
  if (bounds) statistics.set(5, binary(bounds.most)).set(6, binary(bounds.least));
  const describe = (position: number): Struct => {
    const metadata = struct({
      1: elementOf(field)[1],
      2: list(I32, [...new Set([PLAIN, RLE, encoding])]),
      3: list(BINARY, [Buffer.from(field.name)]),
      4: i32(compressed ? GZIP : UNCOMPRESSED),
      5: i64(rows),
      6: i64(plainBytes),
      7: i64(byteCount(bytes)),
      9: i64(position + byteCount(first)),
      12: nested(statistics),
    });
    if (dictionary) metadata.set(11, i64(position));
    return struct({ 2: i64(0), 3: nested(metadata) });
  };
  return { bytes, plainBytes, describe };
}
