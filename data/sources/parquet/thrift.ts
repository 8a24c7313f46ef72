/** As much of Thrift's compact protocol as it takes to write Parquet's metadata. */
export type Thrift =
  | { kind: 'i32' | 'i64'; value: number }
  | { kind: 'bool'; value: boolean }
  | { kind: 'text'; value: string }
  | { kind: 'list'; value: Thrift[] }
  | { kind: 'struct'; value: Record<number, Thrift | undefined> };

export const i32 = (value: number): Thrift => ({ kind: 'i32', value });
export const i64 = (value: number): Thrift => ({ kind: 'i64', value });
export const bool = (value: boolean): Thrift => ({ kind: 'bool', value });
export const text = (value: string): Thrift => ({ kind: 'text', value });
export const list = (value: Thrift[]): Thrift => ({ kind: 'list', value });
/** Fields by their ids, which may be at most 15 apart. */
export const struct = (value: Record<number, Thrift | undefined>): Thrift => ({ kind: 'struct', value });

const TYPE_CODES = { bool: 1, i32: 5, i64: 6, text: 8, list: 9, struct: 12 };

export function pushVarint(out: number[], value: number): void {
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) out.push((rest % 128) | 128);
  out.push(rest);
}

/** Numbers must not be negative. */
export function pushThrift(out: number[], item: Thrift): void {
  if (item.kind === 'i32' || item.kind === 'i64') pushVarint(out, item.value * 2);
  else if (item.kind === 'text') {
    pushVarint(out, Buffer.byteLength(item.value));
    out.push(...Buffer.from(item.value));
  } else if (item.kind === 'list') {
    out.push((Math.min(item.value.length, 15) << 4) | TYPE_CODES[item.value[0]?.kind ?? 'struct']);
    if (item.value.length >= 15) pushVarint(out, item.value.length);
    for (const member of item.value) pushThrift(out, member);
  } else if (item.kind === 'struct') {
    let previous = 0;
    for (const [id, member] of Object.entries(item.value)) {
      if (!member) continue;
      out.push(((Number(id) - previous) << 4) | (member.value === false ? 2 : TYPE_CODES[member.kind]));
      pushThrift(out, member);
      previous = Number(id);
    }
    out.push(0);
  }
}
