import { plural, quoted } from '../../../spec/text/wording.js';
import type { Environment } from '../../environment.js';
import { type Key, ROWS } from '../../sql/operators/operator.js';
import { type ExchangeRound, piecesOf } from '../exchange-layout.js';
import { withRelation } from '../partitions.js';
import { type EtlPlan, type ExchangeBase, graphOf } from '../plan.js';

/** A key with this share of the rows keeps a step from using more than five threads. */
const HOT_SHARE = 0.2;
/** So many of a bucket's rows are enough to find its commonest key. */
const SAMPLED_PIECES = 4;

/** Warns if one key has so many rows that its bucket will take far longer than the others. */
export async function warnOfHotKey(
  plan: EtlPlan,
  { base, keys, place }: { base: ExchangeBase; keys: Key[]; place: string },
  round: ExchangeRound,
  env: Environment,
): Promise<void> {
  const counts = Array.from({ length: base.partitions }, () => 0);
  for (const { firstBucket, pieces } of round.files)
    for (const [at, [, rows]] of pieces.entries()) counts[firstBucket + at] += rows;
  const total = counts.reduce((sum, rows) => sum + rows);
  const most = counts.reduce((largest, rows) => Math.max(largest, rows));
  const mean = total / counts.length;
  const isHot = (rows: number): boolean =>
    rows > graphOf(plan).sizes.smallRows && rows > 1.5 * mean && rows > Math.min(HOT_SHARE * total, 16 * mean);
  if (!isHot(most)) return;

  const bucket = counts.indexOf(most);
  const largest = piecesOf(round, bucket).sort((a, b) => b.piece[1] - a.piece[1]);
  const found = new Map<string, number>();
  let sampled = 0;
  for (const { at, piece } of largest.slice(0, SAMPLED_PIECES)) {
    const relation = {
      base: { ...base, groups: [[bucket, at, at + 1]] } as ExchangeBase,
      links: [],
      columns: base.columns,
    };
    const values = keys.map(({ sql }, own) => `left((${sql})::VARCHAR, 60) AS key${own}`);
    const [row] = await withRelation(plan, relation, 0, env, async (connection, sql) => {
      const keyed = `SELECT ${values.join(', ')} FROM (${sql}) AS ${ROWS}`;
      const commonest = `SELECT count(*), * FROM (${keyed}) GROUP BY ALL ORDER BY ALL DESC LIMIT 1`;
      return (await connection.runAndReadAll(commonest)).getRows();
    });
    const key = keys
      .map(({ label }, own) => `${label} is ${row[own + 1] === null ? 'NULL' : quoted(String(row[own + 1]))}`)
      .join(' and ');
    found.set(key, (found.get(key) ?? 0) + Number(row[0]));
    sampled += piece[1];
  }
  const [key, count] = [...found].reduce((best, other) => (other[1] > best[1] ? other : best));
  const rows = (most * count) / sampled;
  if (!isHot(rows)) return;
  env.reporter.warn(
    `${place}: ${key} in about ${Math.round((100 * rows) / total)}% of ${plural(total, 'row')}. One thread must handle ` +
      'them all, and spills them to disk if need be. To be faster, filter that key out, or give it a step of its own.',
  );
}
