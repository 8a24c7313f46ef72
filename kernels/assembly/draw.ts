/** Murmur3's finalizer: every input bit reaches every output bit. */
export function mix32(value: u32): u32 {
  let mixed = value;
  mixed = (mixed ^ (mixed >>> 16)) * 0x85ebca6b;
  mixed = (mixed ^ (mixed >>> 13)) * 0xc2b2ae35;
  return mixed ^ (mixed >>> 16);
}

/** Writes `keys` (u32): the row keys of `count` rows that are known only by their place, from `first` on. */
export function keysOfPlaces(keys: usize, first: u32, count: i32): void {
  for (let row = 0; row < count; row++) store<u32>(keys + ((row as usize) << 2), mix32(first + row + 0x9e3779b9));
}
