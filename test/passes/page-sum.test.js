import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PageSum } from '../../ml/passes/page-sum.js';
import { decodePlain, packPlain, unpackPlain } from '../../spec/plain.js';

const bracket = (left, right) => `(${left} ${right})`;

test('partials merge along one tree, however pages are dealt to shards and in whatever order they come', () => {
  const deals = fc.array(fc.record({ shard: fc.nat(3), turn: fc.nat() }), { minLength: 1, maxLength: 70 });
  fc.assert(
    fc.property(deals, (deal) => {
      const [inOrder, gathered, ...shards] = Array.from({ length: 6 }, () => new PageSum(bracket));
      const pages = deal.map((page, index) => ({ ...page, partial: { level: 0, index, value: String(index) } }));
      for (const { partial } of pages) inOrder.add(partial);
      for (const { shard, partial } of pages.sort((a, b) => a.turn - b.turn)) shards[shard].add(partial);
      for (const subtotal of shards.flatMap((shard) => shard.subtotals())) gathered.add(subtotal);
      expect(gathered.total()).toBe(inOrder.total());
      expect(inOrder.total().match(/\d+/g).map(Number)).toEqual(deal.map((_, index) => index));
    }),
    { seed: 2 },
  );
});

test('plain data comes back from bytes as it went in', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { depthSize: 'small' },
      fc.double(),
      fc.string({ unit: 'grapheme' }),
      fc.constantFrom(null, true),
      fc.float64Array(),
      fc.uint8Array(),
      fc.int32Array(),
      fc.array(tie('value')),
      fc.record({ b: tie('value'), a: tie('value') }, { noNullPrototype: true }),
    ),
  }));
  fc.assert(
    fc.property(value, (plain) => {
      expect(unpackPlain(packPlain(plain))).toEqual(plain);
    }),
    { seed: 3, examples: [[-0]] },
  );
});

test('an array declared larger than the data is refused before it takes memory', () => {
  const json = { $array: 'f64', offset: 0, length: 2 ** 40 };
  expect(() => decodePlain({ json, bytes: new Uint8Array(8) })).toThrow(/past the end/);
});
