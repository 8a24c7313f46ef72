import { CELL_BYTES } from './records';

export function addTo(cell: usize, addend: v128): void {
  v128.store(cell, i64x2.add(v128.load(cell), addend));
}

export function cellOf<Bin>(first: usize, record: usize, column: i32): usize {
  return first + ((load<Bin>(record + column * sizeof<Bin>()) as usize) << 4);
}

export function addCells(cells: usize, more: usize, bytes: i32): void {
  for (let at = 0; at < bytes; at += CELL_BYTES) addTo(cells + at, v128.load(more + at));
}

export function subtractCells(cells: usize, fewer: usize, bytes: i32): void {
  for (let at = 0; at < bytes; at += CELL_BYTES) {
    v128.store(cells + at, i64x2.sub(v128.load(cells + at), v128.load(fewer + at)));
  }
}
