import { createRequire } from 'node:module';
import * as ours from 'apache-arrow';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { arrowBatches, arrowFields, arrowPages } from '../../data/arrow/read-table.js';
import { withColumns } from '../../data/arrow/with-columns.js';
import { PAGE_ROWS } from '../../data/batch/column.js';
import { doubleColumn } from '../../data/batch/numbers.js';
import { decodeEntries, textColumn } from '../../data/batch/text.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { tableOf } from './values.js';

// The CommonJS build has classes of its own, as a user's copy would.
const another = createRequire(import.meta.url)('apache-arrow');

describe.each([
  ['our copy', ours],
  ['another copy', another],
])('a table from %s of apache-arrow', (_, arrow) => {
  const list = (type) => new arrow.List(new arrow.Field('item', type, true));
  const COLUMNS = {
    yes: [new arrow.Bool(), [true, null, false], [1, null, 0]],
    small: [new arrow.Int8(), [-1, null, 2], [-1, null, 2]],
    unsigned: [new arrow.Uint32(), [4e9, null, 2], [4000000000n, null, 2n]],
    id: [new arrow.Int64(), [9007199254740993n, null, 2n], [9007199254740993n, null, 2n]],
    half: [new arrow.Float16(), [-1.5, null, 0.25], [-1.5, null, 0.25]],
    money: [
      new arrow.Decimal(2, 10, 128),
      [Int32Array.of(-1225, -1, -1, -1), null, Int32Array.of(5, 0, 0, 0)],
      [-12.25, null, 0.05],
    ],
    day: [new arrow.DateMillisecond(), [new Date(-86_400_000), null, new Date(0)], [-1, null, 0]],
    local: [new arrow.TimestampSecond(), [2000, null, 0], [2_000_000n, null, 0n]],
    instant: [new arrow.TimestampMillisecond('UTC'), [1, null, 0], [32_400_001_000n, null, 32_400_000_000n]],
    clock: [new arrow.TimeMillisecond(), [37_800_500, null, 0], ['10:30:00.5', null, '00:00:00']],
    text: [new arrow.Utf8(), ['é', null, ''], ['é', null, '']],
    large: [new arrow.LargeUtf8(), ['a', null, 'bc'], ['a', null, 'bc']],
    view: [new arrow.Utf8View(), ['a text past twelve bytes', null, 'bc'], ['a text past twelve bytes', null, 'bc']],
    category: [new arrow.Dictionary(new arrow.Utf8(), new arrow.Int8()), ['b', null, 'a'], ['b', null, 'a']],
    coded: [new arrow.Dictionary(new arrow.Int32(), new arrow.Int8()), [7, null, 9], [7, null, 9]],
    words: [list(new arrow.Utf8()), [['a', 'b'], null, ['c']], [['a', 'b'], null, ['c']]],
    dense: [
      list(new arrow.Float32()),
      [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
      [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
    ],
    fixed: [
      new arrow.FixedSizeList(2, new arrow.Field('item', new arrow.Int32())),
      [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
      [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
    ],
  };
  const each = (make) => Object.fromEntries(Object.entries(COLUMNS).map(([name, column]) => [name, make(column)]));
  const whole = new arrow.Table({
    ...each(([type, values]) => arrow.vectorFromArray(values, type)),
    bytes: arrow.vectorFromArray([Uint8Array.of(1), null, null], new arrow.Binary()),
  });
  const chunked = whole.slice(1).concat(whole);

  test('gives its values whether it is whole, sliced or chunked', () => {
    expect(arrowFields(whole).map((field) => field.name)).toEqual(Object.keys(COLUMNS));
    expect(arrowFields(whole).find((field) => field.name === 'dense').groups[0].width).toBe(2);
    const read = (table) => tableOf([...arrowBatches(table, undefined, 'Asia/Tokyo')]);
    expect(read(whole)).toEqual(each(([, , values]) => values));
    expect(read(chunked)).toEqual(each(([, , values]) => [...values.slice(1), ...values]));
    expect(() => [...arrowBatches(whole, ['bytes'])]).toThrow('"bytes" has the type Binary');
  });

  test('is read and scored without a copy of its numbers', () => {
    const x = Float32Array.from({ length: PAGE_ROWS + 5 }, (_, row) => row);
    const table = arrow.tableFromArrays({ x });
    const batches = [...arrowBatches(table, ['x'])];
    expect(batches.map(({ columns }) => columns.get('x').values.buffer === x.buffer)).toEqual([true, true]);
    expect(tableOf(batches.slice(1)).x[0]).toBe(PAGE_ROWS);
    expect(withColumns(table, batches).getChild('x').data[1].values.buffer === x.buffer).toBe(true);
  });

  test('keeps every column when scores are added, however the two are cut', () => {
    const scores = (labels, shares) => ({
      rows: labels.length,
      columns: new Map([
        ['prediction', textColumn(labels)],
        ['probability_a', doubleColumn(Float64Array.from(shares))],
      ]),
    });
    const scored = withColumns(chunked, [scores(['a', null, 'b'], [1, 2, 3]), scores(['b', 'a'], [4, 5])]);
    const stored = ours.tableFromIPC(ours.tableToIPC(scored));
    expect([...stored.getChild('prediction')]).toEqual(['a', null, 'b', 'b', 'a']);
    expect([...stored.getChild('probability_a')]).toEqual([1, 2, 3, 4, 5]);
    for (const { name, type } of chunked.schema.fields) {
      // apache-arrow's own writer spoils sliced views.
      const column = (name === 'view' ? scored : stored).getChild(name);
      expect(`${column.type} ${column}`).toBe(`${type} ${chunked.getChild(name)}`);
    }
  });

  test('with no rows still gets the columns of the scores', () => {
    const scored = withColumns(whole.select(['id']).slice(0, 0), [], [{ kind: 'text', name: 'prediction' }]);
    expect([scored.numRows, ...scored.schema.names]).toEqual([0, 'id', 'prediction']);
  });
});

test('equal short texts share an entry in a page for fitting, and every row keeps its text', () => {
  const alike = fc.tuple(fc.nat(14), fc.constantFrom('', 'a', 'é', '\0'), fc.nat(5));
  const text = alike.map(([before, middle, after]) => 'x'.repeat(before) + middle + 'x'.repeat(after));
  const rows = fc.array(fc.option(text), { minLength: 1100, maxLength: 1500 });
  fc.assert(
    fc.property(rows, fc.nat(20), fc.nat(1000), (all, skipped, cut) => {
      const whole = new ours.Table({ text: ours.vectorFromArray(all, new ours.Utf8()) });
      const table = whole.slice(skipped, skipped + cut).concat(whole.slice(skipped + cut));
      const batch = arrowPages(table, 'UTC', machineWith(1)).batchAt(0, ['text']);
      const texts = all.slice(skipped);
      expect(tableOf([batch]).text).toEqual(texts);
      expect(decodeEntries(batch.columns.get('text').entries)).toEqual([...new Set(texts.map((each) => each ?? ''))]);
    }),
    { seed: 1, numRuns: 25 },
  );
});
