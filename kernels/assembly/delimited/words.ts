import { Spelling } from './layout';

/** Up to eight bytes as one number, with capitals made small. */
export function wordAt(at: usize, length: u32): u64 {
  const bytes = v128.load64_zero(at);
  const capitals = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(65)), i8x16.splat(26));
  const small = i64x2.extract_lane(v128.or(bytes, v128.and(capitals, i8x16.splat(32))), 0) as u64;
  return small & ((-1 as u64) >> (64 - ((length as u64) << 3)));
}

export const TRUE: u64 = 0x65757274;
export const FALSE: u64 = 0x65736c6166;

export function isNullWord(at: usize, length: u32): bool {
  if (length > 6) return false;
  const word = wordAt(at, length);
  if (length == 1) return word == 0x3f || word == 0x2d || word == 0x2e; // ? - .
  if (length == 2) return word == 0x616e || word == 0x6e5c; // na \n
  if (length == 3) return word == 0x612f6e || word == 0x6e616e || word == 0x74616e; // n/a nan nat
  if (length == 4) return word == 0x6c6c756e || word == 0x656e6f6e || word == 0x612f6e23 || word == 0x3e616e3c; // null none #n/a <na>
  return word == 0x296c6c756e28; // (null)
}

export function isInfinity(at: usize, length: u32): bool {
  return (length == 3 && wordAt(at, 3) == 0x666e69) || (length == 8 && wordAt(at, 8) == 0x7974696e69666e69);
}

export function spellingOfWord(at: usize, length: u32): Spelling {
  if (length > 6) return Spelling.Text;
  const word = wordAt(at, length);
  if ((length == 4 && word == TRUE) || (length == 5 && word == FALSE)) return Spelling.Boolean;
  return isNullWord(at, length) ? Spelling.NullWord : Spelling.Text;
}

/** Whether the text is in `list`: entries of a length (u16) and its bytes, then a zero. */
export function isListed(list: usize, at: usize, length: u32): bool {
  for (let entry = list; load<u16>(entry) != 0; entry += 2 + (load<u16>(entry) as usize)) {
    if ((load<u16>(entry) as u32) == length && memory.compare(entry + 2, at, length) == 0) return true;
  }
  return false;
}

/** The field without the spaces that were inside its quotes, as an address with the length above it. */
export function trimmed(start: usize, length: u32): u64 {
  let from = start;
  let to = start + length;
  while (from < to && load<u8>(from) == 32) from++;
  while (from < to && load<u8>(to - 1) == 32) to--;
  return (from as u64) | (((to - from) as u64) << 32);
}
