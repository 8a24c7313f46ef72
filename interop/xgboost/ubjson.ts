// Universal Binary JSON, which XGBoost writes unless the file's name ends in .json.

const DEEPEST = 32;

/** By marker: a number's size in bytes, and how to read it. Numbers are big-endian. */
const NUMBERS: Record<string, [bytes: number, read: (view: DataView, at: number) => number] | undefined> = {
  i: [1, (view, at) => view.getInt8(at)],
  U: [1, (view, at) => view.getUint8(at)],
  I: [2, (view, at) => view.getInt16(at)],
  l: [4, (view, at) => view.getInt32(at)],
  L: [8, (view, at) => Number(view.getBigInt64(at))],
  d: [4, (view, at) => view.getFloat32(at)],
  D: [8, (view, at) => view.getFloat64(at)],
};

/** Throws a SyntaxError that says where the bytes go wrong. */
export function parseUbjson(bytes: Uint8Array): unknown {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const decoder = new TextDecoder();
  let at = 0;
  const fail = (): never => {
    throw new SyntaxError(`it is cut short or is not UBJSON, near byte ${at}`);
  };
  /** Passes over some bytes, and gives the place of the first. */
  const take = (count: number): number => {
    if (at + count > bytes.length) fail();
    at += count;
    return at - count;
  };
  const marker = (): string => String.fromCharCode(bytes[take(1)]);
  const skips = (wanted: string): boolean => bytes[at] === wanted.charCodeAt(0) && take(1) >= 0;
  const number = (type: string): number => {
    const [size, read] = NUMBERS[type] ?? fail();
    return read(view, take(size));
  };
  const length = (): number => {
    const count = number(marker());
    return Number.isInteger(count) && count >= 0 && count <= bytes.length - at ? count : fail();
  };
  const text = (): string => {
    const start = take(length());
    return decoder.decode(bytes.subarray(start, at));
  };
  /** A container may declare one type for all its items, and their count. Without a count it has a closing marker. */
  const items = <Item>(closing: string, item: (type: () => string) => Item): Item[] => {
    const shared = skips('$') ? marker() : undefined;
    const type = (): string => shared ?? marker();
    if (skips('#')) return Array.from({ length: length() }, () => item(type));
    if (shared) fail();
    const all: Item[] = [];
    while (!skips(closing)) all.push(item(type));
    return all;
  };
  const value = (type: string, depth: number): unknown => {
    if (depth > DEEPEST) fail();
    if (type === '[') return items(']', (next) => value(next(), depth + 1));
    if (type === '{') return Object.fromEntries(items('}', (next) => [text(), value(next(), depth + 1)]));
    if (type === 'S') return text();
    if (type === 'T' || type === 'F') return type === 'T';
    return type === 'Z' ? null : number(type);
  };
  const root = value(marker(), 0);
  return at === bytes.length ? root : fail();
}
