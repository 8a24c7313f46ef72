import { expect, test } from 'vitest';
import { etlOn } from '../etl/harness.js';
import { folderWith } from '../support/folders.js';
import { dataPath, testWithData } from '../support/needs.js';
import { answers, fixture, toWithinRounding } from './support.js';

const rides = () =>
  folderWith({
    'rides.csv': 'at,city,fare\n2021-03-13 23:30:00,Oslo,10\n2021-03-14 12:00:00,Oslo,2.7\n2021-03-15 00:30:00,,0\n',
  });
const spark = (...etl) => ({ dialect: 'spark', etl });

test('translated steps still run on each partition, or merge', async () => {
  const pipeline = spark(
    `SELECT *, date_format(at, "hh") AS hour, int(fare) AS whole, cast(round(round(fare / 3, 2), 1) AS string) AS text FROM t WHERE at > '2021'`,
    'SELECT nvl(city, "none") AS place, sum(whole), avg(1 / fare) AS inverse, max(hour) AS hour, min(text) AS text FROM s0 GROUP BY place ORDER BY 1',
  );
  const etl = etlOn(rides());
  expect((await etl.check(pipeline)).tables.map(({ kind }) => kind)).toEqual(['source', 'rowWise', 'merged']);
  const { columns, rows } = await etl.table(pipeline);
  expect(columns.map(({ name }) => name)).toEqual(['place', 'sum(whole)', 'inverse', 'hour', 'text']);
  expect(rows).toEqual([
    ['Oslo', '12', (1 / 10 + 1 / 2.7) / 2, '12', '0.9'],
    ['none', '0', null, '12', '0.0'],
  ]);
});

test("a timestamp without a zone is on the pipeline's clock, and today is the run's day", async () => {
  const step =
    'SELECT int(unix_timestamp(at) - lag(unix_timestamp(at)) OVER (ORDER BY at)) AS gap, current_date AS today FROM t ORDER BY at LIMIT 2';
  const etl = etlOn(rides(), { time: '2016-07-01T02:00:00.000Z' });
  const { rows } = await etl.table({ ...spark(step), timeZone: 'America/New_York' });
  expect(rows[1]).toEqual([11.5 * 3600, '2016-06-30']);
});

test("split.testWhere is Spark's SQL too", async () => {
  const set = await etlOn(rides()).pages(spark(), { testWhere: 'dayofweek(t.at) = 1 AND `city` = "Oslo"' });
  expect(set.values('test', 'fare')).toEqual([2.7]);
  await expect(etlOn(rides()).check(spark(), { testWhere: 'fare' })).rejects.toThrow(/split.testWhere.*needs boolean/);
});

test('a fault names its step and its place in the text that the user wrote', async () => {
  await expect(etlOn(rides()).check(spark('SELECT city,\n  soundex(city) FROM t'))).rejects.toMatchObject({
    code: 'BAD_SQL',
    message: expect.stringContaining(
      'SQL step "s0", line 2, column 3, at "soundex(city) FROM t": The function "soundex" is not covered',
    ),
  });
});

testWithData("the taxi-tips SQL, as written for Spark, gives pyspark's rows", async () => {
  const { rows } = await etlOn(dataPath('nyc-taxi')).table({
    sources: { trips: { path: '2017_Yellow_Taxi_Trip_Data.csv' } },
    ...spark({ name: 'rides', sql: fixture('taxi-tips.sql') }, fixture('taxi-summary.sql')),
  });
  const expected = answers.find(({ job }) => job === 'taxi-tips').rows;
  const found = rows.map((row) =>
    row.map((value, at) => (typeof expected[0][at] === 'number' ? Number(value) : value)),
  );
  expect(toWithinRounding(found, expected)).toEqual(expected);
  expect(found.reduce((trips, row) => trips + row[2], 0)).toBe(22_273);
});
