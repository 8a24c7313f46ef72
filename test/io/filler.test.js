import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PAGE_ROWS } from '../../data/batch/column.js';
import { BatchFiller, inKernelMemory } from '../../data/batch/filler.js';
import { decodeEntries, textColumn } from '../../data/batch/text.js';
import { machineWith } from '../../kernels/wasm/machine.js';

/** A row has a long that may be null, a flag, a text that may be null, and perhaps a vector of one slot. */
function batchOf(rows) {
  const number = (type, values, nulls = null) => ({ kind: 'number', type, values, nulls });
  const nulls = Uint8Array.from(rows, ({ long }) => Number(long === null));
  const columns = {
    long: number(
      'BIGINT',
      BigInt64Array.from(rows, ({ long }) => long ?? 0n),
      nulls.includes(1) ? nulls : null,
    ),
    flag: number(
      'BOOLEAN',
      Uint8Array.from(rows, ({ flag }) => flag),
    ),
    text: textColumn(rows.map(({ text }) => text)),
    ...(rows[0].slot !== undefined && {
      vector: { kind: 'vector', blocks: [{ kind: 'scalar', values: Float32Array.from(rows, ({ slot }) => slot) }] },
    }),
  };
  return { rows: rows.length, columns: new Map(Object.entries(columns)) };
}

function rowsOf({ rows, columns }) {
  const { long, flag, text, vector } = Object.fromEntries(columns);
  const texts = decodeEntries(text.entries);
  return Array.from({ length: rows }, (_, row) => ({
    long: long.nulls?.[row] ? null : long.values[row],
    flag: flag.values[row],
    text: texts[text.codes[row]] ?? null,
    slot: vector?.blocks[0].values[row],
  }));
}

function fill(inputs, isChosen, mostBytes) {
  const machine = machineWith(2);
  const filler = new BatchFiller(machine, mostBytes);
  const filled = inputs.flatMap((rows) =>
    machine.withArena((arena) => {
      const chosen = arena.copy(Int32Array.from(rows.keys()).filter((row) => isChosen(rows[row])));
      return [...filler.add(inKernelMemory(batchOf(rows), arena), chosen)];
    }),
  );
  return [...filled, ...filler.flush()];
}

test('a filler keeps the chosen rows in order, and ends a batch with the row that reaches its size', () => {
  const row = fc.record({
    long: fc.option(fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })),
    flag: fc.constantFrom(0, 1, 1),
    text: fc.option(fc.oneof(fc.constantFrom('', 'é', 'long '.repeat(30)), fc.string({ maxLength: 40 }))),
  });
  const inputs = fc.array(fc.array(row, { minLength: 1, maxLength: 30 }), { maxLength: 6 });
  fc.assert(
    fc.property(inputs, fc.constantFrom(1, 300, 1000, 1e6), fc.boolean(), (given, mostBytes, hasVector) => {
      const all = given.map((rows) => rows.map((own, at) => ({ ...own, slot: hasVector ? at : undefined })));
      const expected = [];
      let bytes = mostBytes;
      for (const own of all.flat().filter(({ flag }) => flag)) {
        if (bytes >= mostBytes) bytes = 0 * expected.push([]);
        expected.at(-1).push(own);
        bytes += 8 + 1 + 4 + Buffer.byteLength(own.text ?? '') + (hasVector ? 4 : 0);
      }
      expect(fill(all, ({ flag }) => flag, mostBytes).map(rowsOf)).toEqual(expected);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test('no batch has more rows than a page', () => {
  const rows = Array.from({ length: 40_000 }, (_, at) => ({ long: BigInt(at), flag: 1, text: `t${at % 3}` }));
  const [first, second] = fill([rows, rows], () => true, 1e9);
  expect([first.rows, second.rows]).toEqual([PAGE_ROWS, 80_000 - PAGE_ROWS]);
  expect(rowsOf(second)[0]).toEqual(rows[PAGE_ROWS - 40_000]);
});
