import { EmberlineError } from './errors.js';

/**
 * Plain data is what models, learner states, pass requests and totals are made of: JSON values, non-finite numbers
 * and typed arrays. It is stored as JSON in which each array is a reference into one block of bytes.
 */
export interface EncodedPlain {
  json: unknown;
  bytes: Uint8Array;
}

const ARRAY_TYPES = {
  u8: Uint8Array,
  i8: Int8Array,
  u16: Uint16Array,
  i16: Int16Array,
  u32: Uint32Array,
  i32: Int32Array,
  u64: BigUint64Array,
  i64: BigInt64Array,
  f32: Float32Array,
  f64: Float64Array,
} as const;
type ArrayName = keyof typeof ARRAY_TYPES;
const ARRAY_NAMES = Object.keys(ARRAY_TYPES) as ArrayName[];
const DEEPEST = 64;

/** Keys are sorted, so equal values give equal bytes. Keys must not come from users: `$` marks a reference. */
export function encodePlain(value: unknown): EncodedPlain {
  const { json, size, writeArrays } = layOut(value);
  const bytes = new Uint8Array(size);
  writeArrays(bytes);
  return { json, bytes };
}

function layOut(value: unknown): { json: unknown; size: number; writeArrays(bytes: Uint8Array): void } {
  const arrays: { view: ArrayBufferView; offset: number }[] = [];
  let size = 0;
  const encode = (item: unknown): unknown => {
    if (typeof item === 'number' && !Number.isFinite(item)) return { $number: String(item) };
    if (Object.is(item, -0)) return { $number: '-0' };
    if (item === null || typeof item !== 'object') return item;
    if (Array.isArray(item)) return item.map(encode);
    if (ArrayBuffer.isView(item)) {
      const offset = size;
      arrays.push({ view: item, offset });
      size += Math.ceil(item.byteLength / 8) * 8;
      const $array = ARRAY_NAMES.find((name) => item instanceof ARRAY_TYPES[name]);
      return { $array, offset, length: (item as Uint8Array).length };
    }
    if (item instanceof Map || item instanceof Set) throw new TypeError('A Map or Set is not plain data.');
    const entries = Object.entries(item).filter(([, member]) => member !== undefined);
    entries.sort(([a], [b]) => (a < b ? -1 : 1));
    return Object.fromEntries(entries.map(([key, member]) => [key, encode(member)]));
  };
  const json = encode(value) ?? null;
  const writeArrays = (bytes: Uint8Array): void => {
    for (const { view, offset } of arrays)
      bytes.set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), offset);
  };
  return { json, size, writeArrays };
}

/** Arrays in the result are views of `bytes`, so a declared size can never take more memory than was read. */
export function decodePlain({ json, bytes }: EncodedPlain): unknown {
  const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
  const decodeArray = ({ $array, offset, length }: Record<string, unknown>): ArrayBufferView => {
    const name = ARRAY_NAMES.find((known) => known === $array);
    if (!name || !isCount(offset) || !isCount(length) || offset % 8 !== 0) {
      throw new EmberlineError('BAD_FILE', 'an array is declared wrongly');
    }
    if (offset + length * ARRAY_TYPES[name].BYTES_PER_ELEMENT > aligned.length) {
      throw new EmberlineError('BAD_FILE', 'an array is declared past the end of the data');
    }
    return new ARRAY_TYPES[name](aligned.buffer as ArrayBuffer, aligned.byteOffset + offset, length);
  };
  const decode = (item: unknown, depth: number): unknown => {
    if (item === null || typeof item !== 'object') return item;
    if (depth > DEEPEST) throw new EmberlineError('LIMIT', `values are nested more than ${DEEPEST} deep`);
    if (Array.isArray(item)) return item.map((member) => decode(member, depth + 1));
    if ('$number' in item) return Number(item.$number);
    if ('$array' in item) return decodeArray(item);
    return Object.fromEntries(Object.entries(item).map(([key, member]) => [key, decode(member, depth + 1)]));
  };
  return decode(json, 0);
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** One block: the length of the JSON (u32, padded to 8 bytes), the JSON (padded likewise), then the arrays. */
export function packPlain(value: unknown): Uint8Array {
  const { json, size, writeArrays } = layOut(value);
  const text = new TextEncoder().encode(JSON.stringify(json));
  const start = 8 + Math.ceil(text.length / 8) * 8;
  const packed = new Uint8Array(start + size);
  new DataView(packed.buffer).setUint32(0, text.length, true);
  packed.set(text, 8);
  writeArrays(packed.subarray(start));
  return packed;
}

export function unpackPlain<T>(packed: Uint8Array): T {
  const length = new DataView(packed.buffer, packed.byteOffset).getUint32(0, true);
  const json: unknown = JSON.parse(new TextDecoder().decode(packed.subarray(8, 8 + length)));
  return decodePlain({ json, bytes: packed.subarray(8 + Math.ceil(length / 8) * 8) }) as T;
}
