// The little of Protocol Buffers' encoding that writing ONNX takes. A message is its fields, end to end.
import { EmberlineError } from '../../spec/errors.js';

const [VARINT, LENGTH_DELIMITED] = [0, 2];
const MOST_BYTES = 2 ** 31 - 1;

function pushVarint(bytes: number[], value: number): void {
  if (value >= 0 && value < 128) {
    bytes.push(value);
    return;
  }
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  bytes.push(Number(rest));
}

function varints(values: Iterable<number>): Uint8Array {
  const bytes: number[] = [];
  for (const value of values) pushVarint(bytes, value);
  return Uint8Array.from(bytes);
}

/** An integer, a text, or bytes such as another message. A list is a repeated field. */
type FieldValue = number | string | Uint8Array;

/** Takes each field's value by its number. */
export function message(fields: Record<number, FieldValue | readonly FieldValue[] | undefined>): Uint8Array {
  const parts: Uint8Array[] = [];
  for (const [key, given] of Object.entries(fields)) {
    const values = Array.isArray(given) ? (given as FieldValue[]) : given === undefined ? [] : [given as FieldValue];
    const tag = Number(key) * 8;
    if (typeof values[0] === 'number') {
      parts.push(varints((values as number[]).flatMap((value) => [tag + VARINT, value])));
      continue;
    }
    for (const value of values) {
      const bytes = typeof value === 'string' ? Buffer.from(value) : (value as Uint8Array);
      parts.push(varints([tag + LENGTH_DELIMITED, bytes.length]), bytes);
    }
  }
  if (parts.reduce((size, { length }) => size + length, 0) > MOST_BYTES) {
    throw new EmberlineError(
      'LIMIT',
      'The model would pass the 2 GiB that an ONNX file can hold. Train a smaller one.',
    );
  }
  return Buffer.concat(parts);
}
