import { readFileSync } from 'node:fs';
import { expect } from 'vitest';

export const spark = JSON.parse(readFileSync(new URL('../fixtures/etl/server-load.json', import.meta.url), 'utf8'));

const near = (value) => expect.toSatisfy((found) => Math.abs(Number(found) - value) <= 1e-10 * Math.abs(value));
const weightOf = (value) =>
  Number.isNaN(Number(value)) ? Buffer.from(value).reduce((sum, byte) => sum + byte) : Number(value);

/** `rows` are what the example's SQL made of the logs that `spark.logs` generates. */
export function expectSparkFeatures(rows) {
  expect(rows).toHaveLength(spark.count);
  expect(rows.filter((_, at) => at % spark.every === 0)).toEqual(
    spark.rows.map((row) => row.map((value) => (typeof value === 'number' ? near(value) : value))),
  );
  const checksums = spark.columns.map((_, column) =>
    rows.reduce((sum, row, at) => sum + ((at % 97) + 1) * weightOf(row[column]), 0),
  );
  expect(checksums).toEqual(spark.checksums.map(near));
}
