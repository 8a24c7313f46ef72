import { expect, test } from 'vitest';
import { parquetFolder, read } from './read.js';

test('an integer file and a double file widen to doubles in either order', async () => {
  for (const [first, second] of [
    [5, 5.7],
    [5.7, 5],
  ]) {
    const query = (x) => `SELECT ${x}::${Number.isInteger(x) ? 'BIGINT' : 'DOUBLE'} AS x`;
    const { rows } = await read({
      path: await parquetFolder({ 'p1.parquet': query(first), 'p2.parquet': query(second) }),
    });
    expect(rows).toEqual([[first], [second]]);
  }
});

test('a large file is cut at row groups, and each row is in one partition', async () => {
  const path = await parquetFolder({ 'day=1/p.parquet': 'SELECT range AS id FROM range(1200000)' });
  const select = 'min(id), max(id), count(*), count(DISTINCT __emberline_key), min(day)';
  const { rows } = await read({ path }, { select });
  expect(rows).toEqual([
    [0, 491519, 491520, 491520, 1],
    [491520, 983039, 491520, 491520, 1],
    [983040, 1199999, 216960, 216960, 1],
  ]);
});
