// What `rowKeySql` (data/sources/row-key.ts) and `drawSql` (data/etl/draws.ts) compute in DuckDB, for rows that never
// go there. A test holds the two to each other.

/** Writes the key (u32) of each row, whose index in its file is `firstRow` plus its value in `places` (i32). */
export function rowKeys(places: usize, count: i32, firstRow: u32, stride: u32, offset: u32, keys: usize): void {
  for (let at: usize = 0; at < (count as usize) << 2; at += 4) {
    const spread = (load<u32>(places + at) + firstRow) * stride + offset;
    store<u32>(keys + at, spread ^ (spread >> 15));
  }
}

/** Writes a byte for each of `keys`: 1 if its draw with that salt is below `bound`. */
export function markLowDraws(keys: usize, count: i32, saltLow: u32, saltHigh: u32, bound: f64, marks: usize): void {
  const salt = ((saltHigh as u64) << 32) | saltLow;
  const below = bound as u64;
  for (let row: usize = 0; row < (count as usize); row++) {
    // DuckDB's hash of a 64-bit integer.
    let hash = (load<u32>(keys + (row << 2)) as u64) ^ salt;
    hash = (hash ^ (hash >> 32)) * 0xd6e8feb86659fd93;
    hash = (hash ^ (hash >> 32)) * 0xd6e8feb86659fd93;
    store<u8>(marks + row, u8((hash ^ (hash >> 32)) >> 11 < below));
  }
}
