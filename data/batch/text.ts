import type { TextColumn, TextEntries } from './column.js';

export function entryCount(entries: TextEntries): number {
  return entries.offsets.length - 1;
}

/** Decodes UTF-8 and, unlike TextDecoder, keeps a leading byte-order mark. */
export function textReader(bytes: Uint8Array): (start: number, end: number) => string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return (start, end) => buffer.toString('utf8', start, end);
}

export function decodeEntries({ offsets, bytes }: TextEntries): string[] {
  const read = textReader(bytes);
  return Array.from({ length: offsets.length - 1 }, (_, entry) => read(offsets[entry], offsets[entry + 1]));
}

export function encodeEntries(texts: readonly string[]): TextEntries {
  const offsets = new Int32Array(texts.length + 1);
  for (let i = 0; i < texts.length; i++) offsets[i + 1] = offsets[i] + Buffer.byteLength(texts[i]);
  const buffer = Buffer.allocUnsafe(offsets[texts.length]);
  for (let i = 0; i < texts.length; i++) buffer.write(texts[i], offsets[i]);
  return { offsets, bytes: new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length) };
}

export function textColumn(texts: readonly (string | null)[]): TextColumn {
  const codeOf = new Map<string, number>();
  const codes = new Int32Array(texts.length);
  for (let row = 0; row < texts.length; row++) {
    const text = texts[row];
    if (text !== null && !codeOf.has(text)) codeOf.set(text, codeOf.size);
    codes[row] = text === null ? -1 : (codeOf.get(text) as number);
  }
  return { kind: 'text', codes, entries: encodeEntries([...codeOf.keys()]) };
}

/** Whether a row is null. `includes` would take several times as long. */
export function hasNullCode(codes: Int32Array): boolean {
  let all = 0;
  for (let row = 0; row < codes.length; row++) all |= codes[row];
  return all < 0;
}
