import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { usefulShards } from '../../activities/train/fit-size.js';
import { leaderName, ShardExchange } from '../../activities/train/shards/exchange.js';
import { environment } from '../sources/read.js';
import { folderWith } from '../support/folders.js';

const always = async () => true;
const idOf = (number) => ({ term: 1, member: '0-1', number });

function exchangeIn(work, party) {
  const exchange = new ShardExchange({ fit: {}, trainingSet: { uri: '' }, run: { work } }, party, environment());
  onTestFinished(() => exchange.close());
  return exchange;
}

const messageFiles = (work) => readdirSync(work, { recursive: true }).filter((path) => /\.(order|reply)$/.test(path));

test('a leader and a shard in one process exchange copies, and write no file', async () => {
  const work = folderWith();
  const [leader, shard] = [exchangeIn(work, leaderName(1)), exchangeIn(work, '0-1')];
  const waiting = shard.receive('order', idOf(0), always);
  await leader.send('order', idOf(0), { pass: 'sum' });
  expect(await waiting).toEqual({ pass: 'sum' });
  const total = Float64Array.of(1, 2);
  await shard.send('reply', idOf(0), total);
  total.fill(0);
  expect(await leader.receive('reply', idOf(0), always)).toEqual(Float64Array.of(1, 2));
  expect(readdirSync(work)).toEqual([]);
});

test("another process's messages come as files, whenever they are sent, and are removed", async () => {
  const work = folderWith();
  const [leader, other] = [exchangeIn(work, leaderName(1)), exchangeIn(work, 'elsewhere')];
  const reply = (number) => other.put(['1', `0-1-${number}.reply`], number);
  for (let number = 0; number < 6; number += 2) {
    expect((await Promise.all([leader.receive('reply', idOf(number), always), reply(number)]))[0]).toBe(number);
    await reply(number + 1);
    expect(await leader.receive('reply', idOf(number + 1), always)).toBe(number + 1);
  }
  expect(await leader.receive('reply', idOf(6), async () => false)).toBeUndefined();
  expect(messageFiles(work)).toHaveLength(6);
  await leader.removeTaken();
  expect(messageFiles(work)).toEqual([]);
});

test('a fit is sharded only where its passes outlast their exchange, or where it does not fit in memory', () => {
  const shardsFor = (rows, { work = '/work', threads = 1, memoryBytes = 2 ** 32, ...settings } = {}) => {
    const request = { fit: { model: { type: 'GBTClassifier', maxDepth: 6, ...settings } }, run: { work } };
    const size = { rows, pages: Math.ceil(rows / 65_536), bytes: 31 * rows };
    return usefulShards(size, request, { ...environment({ threads }), memoryBytes });
  };
  expect(shardsFor(3e6)).toBe(1);
  expect(shardsFor(20e6)).toBeGreaterThan(4);
  expect(shardsFor(20e6, { threads: 2 })).toBeLessThan(shardsFor(20e6));
  expect(shardsFor(20e6, { work: 's3://bucket/work' })).toBe(1);
  expect(shardsFor(20e6, { maxDepth: 14 })).toBe(1);
  expect(shardsFor(20e6, { maxDepth: 14, maxLeaves: 64 })).toBe(shardsFor(20e6));
  expect(shardsFor(500_000, { memoryBytes: 2 ** 20 })).toBe(8);
});
