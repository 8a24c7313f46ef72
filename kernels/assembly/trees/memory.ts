export function int(array: usize, index: i32): i32 {
  return load<i32>(array + ((index as usize) << 2));
}

export function setInt(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((index as usize) << 2), value);
}

export function double(array: usize, index: i32): f64 {
  return load<f64>(array + ((index as usize) << 3));
}

export function setDouble(array: usize, index: i32, value: f64): void {
  store<f64>(array + ((index as usize) << 3), value);
}

/** Fills whole vectors, so up to 15 bytes too many. `memory.fill` leaves WASM, which costs more than a short run. */
export function fillVectors(start: usize, bytes: usize, pattern: u64): void {
  const value = i64x2.splat(pattern);
  for (let at = start; at < start + bytes; at += 16) v128.store(at, value);
}
