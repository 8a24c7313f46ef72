import { expect, test } from 'vitest';
import { readCsv, readFiles } from './read.js';

const good = Array.from({ length: 200 }, (_, id) => `${id},${id}.5,café`);
const withRows = (changes) => {
  const rows = good.map((row, at) => Buffer.from(changes[at] ?? row, changes[at] ? 'latin1' : 'utf8'));
  return Buffer.concat([Buffer.from('id,fare,note'), ...rows.flatMap((row) => [Buffer.from('\n'), row])]);
};
const BAD = { 0: '0,1.5', 10: '10,oops,x', 20: '20,1,x,y', 30: '30,1,"a"b', 40: '40,1,\xff', 50: '50,1,"open' };

test('a bad row fails with its file, line, column and value', async () => {
  await expect(readCsv(withRows({ 10: BAD[10] }))).rejects.toMatchObject({
    code: 'BAD_ROW',
    message: expect.stringMatching(/data.csv, line 12: column "fare" holds "oops", which is not a number.*onBadRow/),
  });
});

test('skipped rows are kept with their reasons, add up, and move no other row', async () => {
  const table = await readCsv(withRows(BAD), { onBadRow: 'skip' });
  expect(table.rejected).toMatchObject([
    { line: 2, row: 1, text: BAD[0], reason: 'the row has 2 fields, where the table has 3' },
    { line: 12, column: 'fare', value: 'oops', text: BAD[10] },
    { line: 22, reason: expect.stringMatching(/4 fields/) },
    { line: 32, reason: expect.stringMatching(/after its closing quote/) },
    { line: 42, reason: expect.stringMatching(/not UTF-8/) },
    { line: 52, reason: expect.stringMatching(/never closed/) },
  ]);
  const clean = await readCsv(withRows({}));
  const kept = (_, at) => !(at in BAD);
  expect([table.read, table.rows, table.keys]).toEqual([200, clean.rows.filter(kept), clean.keys.filter(kept)]);
});

test('skipping fails past the set share', async () => {
  await expect(readCsv(withRows(BAD), { onBadRow: 'skip', maxBadShare: 0.029 })).rejects.toThrow(
    /6 of 200 rows.*line 2:/,
  );
  expect((await readCsv(withRows(BAD), { onBadRow: 'skip', maxBadShare: 0.03 })).rows).toHaveLength(194);
});

test('a declared type rejects what it would round, wrap or drop', async () => {
  const text =
    'n,money,day\n1,"1,200.50",2024-02-29\n300,1,\n2,0.125,\n3,1,2023-02-29\n4,1,2024-01-01 10:00\n5.0,NA,\n';
  const columns = { n: 'TINYINT', money: 'DECIMAL(8,2)', day: 'DATE' };
  const { rows, rejected } = await readCsv(text, { columns, onBadRow: 'skip', maxBadShare: 1 });
  expect(rows).toEqual([
    [1, '1200.50', '2024-02-29'],
    [5, null, null],
  ]);
  expect(rejected.map(({ line, column, value }) => [line, column, value])).toEqual([
    [3, 'n', '300'],
    [4, 'money', '0.125'],
    [5, 'day', '2023-02-29'],
    [6, 'day', '2024-01-01 10:00'],
  ]);
  expect(rejected[0].text).toBe('300,1,');
});

test('a column with much that is not a number is text, and a warning says so', async () => {
  const { types, warnings } = await readCsv('ticket\n1\n2\nA/5\n');
  expect([types.ticket, warnings]).toEqual(['VARCHAR', [expect.stringMatching(/"ticket" is read as text/)]]);
});

test('bad lines of JSON and of libsvm are rejected by line', async () => {
  const skip = { onBadRow: 'skip', maxBadShare: 1 };
  const json = await readFiles(
    { 'a.jsonl': '{"a":1}\n\n{"a":\n[1]\n{"a":1,"a":2.5}\n{"a":5.7}\n{"a":3}' },
    { ...skip, columns: { a: 'INT' } },
  );
  expect([json.rows, json.rejected.map(({ line }) => line)]).toEqual([
    [[1], [3]],
    [3, 4, 5, 6],
  ]);
  const svm = await readFiles({ 'a.libsvm': '1 1:1\nx 1:1\n1 9:1 2:1\n1 0:1\n1 2:y\n0 2:3' }, skip);
  expect([svm.rows.map(([label, { size }]) => [label, size]), svm.rejected.map(({ line }) => line)]).toEqual([
    [
      [1, 2],
      [0, 2],
    ],
    [2, 3, 4, 5],
  ]);
  await expect(readFiles({ 'a.libsvm': '1 0:1' })).rejects.toThrow(/line 1.*"firstIndex"/);
});

test('a doubtful date far below plain ones is a bad row of a declared column, and is not guessed', async () => {
  const text = `day,n\n${'2024-01-31,1\n'.repeat(400_000)}01/02/2024,2\n`;
  await expect(readCsv(text, { columns: { day: 'DATE' } }, { select: 'count(*)' })).rejects.toThrow(
    /line 400,002.*"dateFormat"/,
  );
});
