import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { FORMS, ROWS, TYPES } from './forms.js';
import { parquetFolder, read, readCsv, readFiles } from './read.js';

const refusal = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });
const [[, clean]] = FORMS;

test.each(FORMS)('a file with %s gives the clean table and the same row keys', async (_, content, settings) => {
  const table = await readFiles({ data: content }, settings);
  expect(Object.entries(table.types)).toEqual(Object.entries(TYPES));
  expect(table.rows).toEqual(ROWS);
  expect(table.keys).toEqual((await readCsv(clean)).keys);
});

test('a decimal after 30,000 integers survives, and is refused by a declared integer type', async () => {
  const text = `amt\n${'5\n'.repeat(30_000)}5.7\n`;
  expect((await readCsv(text, {}, { select: 'max(amt)' })).rows).toEqual([[5.7]]);
  for (const amt of ['INTEGER', 'DECIMAL(9,0)']) {
    await expect(readCsv(text, { columns: { amt } })).rejects.toMatchObject(
      refusal('BAD_ROW', /data.csv, line 30,002: column "amt" holds "5.7"/),
    );
  }
});

test('ids and codes keep every digit and leading zero', async () => {
  const row = ['02134', '12345678901234567890', '9007199254740993', '+4915112345678', '192.168.100.200', '1.2.10'];
  const { rows, types } = await readCsv(`zip,id,long,phone,ip,version\n${row}\n`);
  expect(rows).toEqual([row]);
  expect(types.long).toBe('BIGINT');
  expect((await readCsv('id\n9007199254740993\n1.5\n')).rows).toEqual([['9007199254740993'], ['1.5']]);
});

test('words for null are missing values among numbers, and themselves among text', async () => {
  expect((await readCsv('country,n\nNA,NA\nDE,1\n"",""\n?,2\n"",3')).rows).toEqual([
    ['NA', null],
    ['DE', 1],
    ['?', 2],
    ['', 3],
  ]);
});

test('names are trimmed, and repeated or absent ones are numbered', async () => {
  expect((await readCsv(',a, A ,a_2,"名 ""x""",__proto__\n1,2,3,4,5,6\n')).names).toEqual([
    '_c0',
    'a',
    'A_3',
    'a_2',
    '名 "x"',
    '__proto__',
  ]);
});

test('a header is told from data', async () => {
  const namesOf = async (text) => (await readCsv(text)).names;
  expect(await namesOf('country,2019,2020\nDE,1,2\nFR,3,4\n')).toEqual(['country', '2019', '2020']);
  expect(await namesOf('name,city\nAda,Graz\nBo,Lyon\n')).toEqual(['name', 'city']);
  expect(await namesOf('1,2.5,a\n7,3,b\n')).toEqual(['_c0', '_c1', '_c2']);
  expect(await namesOf('ham\thi, you\nspam\twin\nham\tok\nham\tno\n')).toEqual(['_c0', '_c1']);
  expect(await namesOf('x\n1\n"a"\n')).toEqual(['x']);
  expect(await namesOf('tags\na|b\nc|d\n')).toEqual(['tags']);
  expect((await readCsv('price\n1,5\n2,25\n3,1\n')).rows).toEqual([[1.5], [2.25], [3.1]]);
});

test('a headerless file needs one name for each field', async () => {
  await expect(readCsv('1,2,3\n4,5,6\n', { columns: ['a', 'b'] })).rejects.toMatchObject(
    refusal('SCHEMA_CLASH', /3 fields in a row, but "columns" names 2/),
  );
  expect((await readCsv('1,2\n', { columns: ['a', { name: 'b', type: 'string' }] })).rows).toEqual([[1, '2']]);
  await expect(readCsv('fare,b\n1,2\n', { columns: { faer: 'DOUBLE' } })).rejects.toMatchObject(
    refusal('MISSING_COLUMN', /"faer".*"fare"/),
  );
});

test('day and month are never guessed in silence', async () => {
  const text = 'day,n\n03/03/2024,1\n01/02/2024,2\n';
  await expect(readCsv(text)).rejects.toMatchObject(
    refusal('AMBIGUOUS_INPUT', /line 3: column "day" holds "01\/02\/2024".*"dateFormat"/),
  );
  expect((await readCsv(text, { dateFormat: 'dd/MM/yyyy' })).rows[1][0]).toBe('2024-02-01');
  expect((await readCsv(text, { dateFormat: '%m/%d/%Y' })).rows[1][0]).toBe('2024-01-02');
  const { rows, warnings } = await readFiles({ 'a.csv': text, 'b.csv': 'day,n\n25/02/2024,3\n' });
  expect([rows[1][0], warnings]).toEqual(['2024-02-01', [expect.stringMatching(/day first/)]]);
  await expect(readCsv('day\n25/02/2024\n26/02/2024\n02/27/2024\n')).rejects.toMatchObject(
    refusal('BAD_ROW', /line 4.*day first/),
  );
});

test('a mark that may be decimal or may separate thousands is not guessed in silence', async () => {
  await expect(readCsv('a;b\n1,234;x\n')).rejects.toMatchObject(
    refusal('AMBIGUOUS_INPUT', /line 2.*"1,234".*"decimal"/),
  );
  expect((await readCsv('a;b\n1,234;x\n', { decimal: ',' })).rows).toEqual([[1.234, 'x']]);
  await expect(readCsv('fare,b\n1.5,x\n2.5,y\n"12,50",z\n')).rejects.toMatchObject(
    refusal('BAD_ROW', /line 4: column "fare" holds "12,50".*decimal point/),
  );
});

test('a code page is named in a warning, or asked for', async () => {
  expect((await readCsv(Buffer.from('a,b\ncaf\xe9 \x80,1\n', 'latin1'))).warnings).toEqual([
    expect.stringMatching(/line 2.*windows-1252/),
  ]);
  const cyrillic = Buffer.from('a,b\n\xcc\xee\xf1\xea\xe2\xe0,1\n', 'latin1');
  await expect(readCsv(cyrillic)).rejects.toMatchObject(refusal('AMBIGUOUS_INPUT', /line 2.*"encoding"/));
  expect((await readCsv(cyrillic, { encoding: 'windows-1251' })).rows).toEqual([['Москва', 1]]);
});

test('stray quotes in tab-separated text are text, and proper ones are quotes', async () => {
  const rowsOf = async (text) => (await readFiles({ 'a.tsv': `n\ttext\n${text}` })).rows;
  expect(await rowsOf('1\t"Hi" he said\n2\t"ok"\n')).toEqual([
    [1, '"Hi" he said'],
    [2, '"ok"'],
  ]);
  expect(await rowsOf('1\t"open\n2\tmiddle\n3\tshut"\n')).toEqual([
    [1, '"open'],
    [2, 'middle'],
    [3, 'shut"'],
  ]);
  expect(await rowsOf('1\t"two\nlines"\n2\t"a ""b"""\n')).toEqual([
    [1, 'two\nlines'],
    [2, 'a "b"'],
  ]);
});

test('quotes may be escaped with a backslash, as Spark writes them', async () => {
  expect((await readCsv('a,b\n1,"say \\"hi\\", \\\\ ok"\n')).rows).toEqual([[1, 'say "hi", \\ ok']]);
  expect((await readCsv('a,b\n1,"C:\\dir\\"\n')).rows).toEqual([[1, 'C:\\dir\\']]);
});

test('times with a zone are instants, and those without are in the time zone of the pipeline', async () => {
  const files = { 'a.csv': 't\n2024-06-01T12:00:00+02:00\n', 'b.csv': 't\n2024-06-01 06:00:00\n' };
  const { rows } = await readFiles(files, {}, { select: 'epoch_ms(t)', timeZone: 'America/New_York' });
  expect(rows).toEqual([[Date.UTC(2024, 5, 1, 10)], [Date.UTC(2024, 5, 1, 10)]]);
});

test('an offset that first comes far into a TIMESTAMP column is a bad row, and is never read as UTC', async () => {
  const text = `t\n${'2024-06-01 06:00:00\n'.repeat(1_000_000)}2024-06-01T12:00:00+02:00\n`;
  const reading = readFiles({ 'a.csv': text }, { columns: { t: 'TIMESTAMP' } }, { select: 'max(t)' });
  await expect(reading).rejects.toMatchObject(refusal('BAD_ROW', /line 1,000,002/));
});

test('input with no rows, or that is not a table, is refused by name', async () => {
  await expect(readCsv('\n\n')).rejects.toMatchObject({ code: 'NO_INPUT' });
  await expect(readCsv('', { path: 'data.csv' })).rejects.toMatchObject(refusal('NO_INPUT', /data.csv is empty/));
  expect(await readCsv('a,b\n')).toMatchObject({ names: ['a', 'b'], rows: [] });
  await expect(readCsv(gzipSync(clean).subarray(0, 200))).rejects.toMatchObject(refusal('BAD_FILE', /truncated/));
  await expect(readCsv('PK\x03\x04\0\0')).rejects.toMatchObject(refusal('UNSUPPORTED', /Excel/));
});

test('a line or a header past the limits is refused', async () => {
  const long = 'x'.repeat(17 * 2 ** 20);
  await expect(readCsv(`a,b\n1,2\n3,${long}\n`)).rejects.toMatchObject(refusal('LIMIT', /line 3.*16 MB/));
  await expect(readFiles({ 'a.jsonl': `{"a":1}\n{"a":"${long}"}` })).rejects.toMatchObject(refusal('LIMIT', /line 2/));
  await expect(readCsv(`${'a,'.repeat(20_000)}a\n`)).rejects.toMatchObject(refusal('LIMIT', /20,000/));
});

test('a row of totals gets a warning', async () => {
  expect((await readCsv('city,n\nGraz,1\nLyon,2\nTotal,3\n')).warnings).toEqual([
    expect.stringMatching(/line 4.*totals/),
  ]);
  expect((await readCsv('city,n\nTotal,1\nLyon,2\n')).warnings).toEqual([]);
});

test('dates in JSON that are not ISO are text with a warning, until their format is given', async () => {
  const files = { 'a.jsonl': '{"day":"05/01/2024"}' };
  expect(await readFiles(files)).toMatchObject({
    rows: [['05/01/2024']],
    warnings: [expect.stringMatching(/"dateFormat"/)],
  });
  const settings = { dateFormat: 'dd/MM/yyyy', columns: { day: 'DATE' } };
  expect(await readFiles(files, settings)).toMatchObject({ rows: [['2024-01-05']], warnings: [] });
});

/** The column `v` of a file that holds these texts. */
const TEXT_READERS = Object.entries({
  CSV: (texts, ...rest) => readCsv(`v,n\n${texts.map((text) => `${text},1\n`).join('')}`, ...rest),
  'JSON Lines': (texts, ...rest) =>
    readFiles({ 'a.jsonl': texts.map((v) => JSON.stringify({ v })).join('\n') }, ...rest),
  Parquet: async (texts, settings, options) => {
    const path = await parquetFolder({ 'a.parquet': `SELECT unnest(['${texts.join("', '")}']) AS v` });
    return read({ ...settings, path }, options);
  },
});

test.each(TEXT_READERS)('text in %s becomes the date that dateFormat says, and no other', async (_, readTexts) => {
  const columns = { v: 'DATE' };
  expect((await readTexts(['01/02/24'], { columns, dateFormat: 'dd/MM/yy' })).rows[0][0]).toBe('2024-02-01');
  expect((await readTexts(['2024/01/02'], { columns, dateFormat: 'yyyy/dd/MM' })).rows[0][0]).toBe('2024-02-01');
  await expect(readTexts(['01/02/24'], { columns })).rejects.toThrow(/"01\/02\/24".*"dateFormat"/);
});

test.each(TEXT_READERS)('text in %s that its type would change is a bad row', async (_, readTexts) => {
  for (const [type, text] of [
    ['DATE', '2024-01-31 14:05:00'],
    ['DATE', '2024-01-31 or later'],
    ['BIGINT', '0x1F'],
    ['DOUBLE', '1_000'],
  ]) {
    await expect(readTexts([text], { columns: { v: type } }), text).rejects.toMatchObject({ code: 'BAD_ROW' });
  }
});

test.each(TEXT_READERS)("as a TIMESTAMP, an instant in %s is on the pipeline's clock", async (_, readTexts) => {
  const clocksOf = async (texts) =>
    (await readTexts(texts, { columns: { v: 'TIMESTAMP' } }, { timeZone: 'America/New_York' })).rows.map(([v]) => v);
  expect(await clocksOf(['2024-01-31 14:05:00+01:00'])).toEqual(['2024-01-31 08:05:00']);
  expect(await clocksOf(['2024-01-31T14:05:00Z', '2024-01-31 14:05:00'])).toEqual([
    '2024-01-31 09:05:00',
    '2024-01-31 14:05:00',
  ]);
});
