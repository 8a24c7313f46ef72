import { createHash } from 'node:crypto';
import type { Arena } from '../../kernels/wasm/arena.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import { ROW_KEY } from '../../spec/columns.js';
import type { SampleSpec } from '../../spec/pipeline/etl.js';
import { ROWS } from '../sql/operators/operator.js';

/** A draw is a row's pseudo-random whole number. It is below this, so that JavaScript holds it exactly. */
const DRAWS = 2 ** 53;

/** Chooses a share of the rows by their keys. */
export interface Draw {
  purpose: string;
  seed: number;
  share: number;
}

function saltOf(purpose: string, seed: number): Buffer {
  return createHash('sha256').update(`${purpose} ${seed}`).digest();
}

/** SQL for a uniform draw from a hash. Draws for different purposes are independent, even with one seed. */
export function drawSql(identity: string, purpose: string, seed: number): string {
  return `(hash(xor((${identity})::UBIGINT, ${saltOf(purpose, seed).readBigUInt64LE()}::UBIGINT)) >> 11::UBIGINT)`;
}

/** A byte for each of the keys, which are in the arena's memory: 1 where `drawSql` is below `boundSql`. */
export function markLowDraws(
  keys: Int32Array,
  { purpose, seed, share }: Draw,
  machine: Machine,
  arena: Arena,
): Uint8Array {
  const salt = saltOf(purpose, seed);
  const marks = arena.array(Uint8Array, keys.length);
  const [low, high] = [salt.readUInt32LE(0), salt.readUInt32LE(4)];
  machine.kernels.markLowDraws(keys.byteOffset, keys.length, low, high, Math.floor(share * DRAWS), marks.byteOffset);
  return marks;
}

/** SQL for the number that `share` of all draws are below. */
export function boundSql(share: number): string {
  return `${Math.floor(share * DRAWS)}::UBIGINT`;
}

/**
 * `depth` counts the samples that the rows have already been through, so that half of a half is a quarter. The copies
 * of a row keep its key, and so stay on one side of a split.
 */
export function sampleSql({ fraction, withReplacement, seed }: SampleSpec, depth: number): string {
  const draw = drawSql(ROW_KEY, `sample ${depth}`, seed);
  if (!withReplacement) return `SELECT * FROM ${ROWS} WHERE ${draw} < ${boundSql(fraction)}`;
  const bounds = poissonDistribution(fraction).map(boundSql);
  const copies = `CASE ${bounds.map((bound, count) => `WHEN ${draw} < ${bound} THEN ${count}`).join(' ')} ELSE ${bounds.length} END`;
  return (
    'SELECT * EXCLUDE (__emberline_copy) FROM ' +
    `(SELECT *, unnest(range(${copies})) AS __emberline_copy FROM ${ROWS} WHERE ${draw} >= ${bounds[0]})`
  );
}

/** P(count <= k) for k from 0, until the rest is negligible. */
function poissonDistribution(mean: number): number[] {
  let term = Math.exp(-mean);
  const totals = [term];
  for (let count = 1; count <= mean || term > 1e-14; count++) {
    term *= mean / count;
    totals.push(totals[count - 1] + term);
  }
  return totals;
}

/** A seed for DuckDB's own generator. It comes from the query's text, so that two steps do not share their draws. */
export function seedOf(sql: string): number {
  return createHash('sha256').update(sql).digest().readUInt32LE() / 2 ** 32;
}
