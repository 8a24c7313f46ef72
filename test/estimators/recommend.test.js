// The command and the server give what the library gives.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { loadModel } from '../../dist/apps/library/index.js';
import { KEYS, useSite } from '../server/support.js';
import { emberline, emberlineJson } from '../support/cli.js';
import { csvOf, readJsonLines } from '../support/tables.js';

const LONG = 2n ** 60n;
const plays = Array.from({ length: 400 }, (_, row) => {
  const listener = row % 37;
  return {
    listener: LONG + BigInt(listener),
    song: `song ${(listener % 3) * 10 + ((row * 7) % 11)}`,
    times: 1 + (row % 4),
  };
});
const {
  folder: cwd,
  store,
  serve,
} = useSite({ 'plays.csv': csvOf(plays), 'some.csv': `listener\n${LONG}\n7\n${LONG}\n` });
let model;

beforeAll(async () => {
  const settings = ['userCol=listener', 'itemCol=song', 'implicitPrefs=true', 'rank=3'].flatMap((each) => [
    '--set',
    `model.${each}`,
  ]);
  const { stdout } = await emberline(
    ['train', 'plays.csv', '--model', 'ALS', '--label', 'times', '--store', store, ...settings],
    { cwd },
  );
  expect(stdout).toMatch(/Metrics +ndcgAtK .*\nBaseline +ndcgAtK .*the most popular items/);
  model = await loadModel('plays', { store, onWarning() {} });
});

const rowsOf = ([{ items }]) => items.map(({ item, ...score }, at) => ({ song: item, rank: at + 1, ...score }));

test('recommend writes a row for each user and rank, under the training names', async () => {
  const written = await emberlineJson(['recommend', 'plays', '--top', '3', '--out', 'top.jsonl', '--store', store], {
    cwd,
  });
  expect(written.rows).toBe(37 * 3);
  const rows = readJsonLines(join(cwd, 'top.jsonl'));
  expect(Object.keys(rows[0])).toEqual(['listener', 'song', 'rank', 'prediction']);

  const { stderr } = await emberline(
    ['recommend', 'plays', '--for-all-in', 'some.csv', '--top', '2', '--out', 'some.jsonl', '--store', store],
    { cwd },
  );
  expect(stderr).toMatch(/did not see 1 user: "7"/);
  const expected = [
    ...rowsOf(await model.recommend([7], { top: 2 })),
    ...rowsOf(await model.recommend([LONG], { top: 2 })),
  ];
  expect(readJsonLines(join(cwd, 'some.jsonl'))).toMatchObject(expected);
});

test('recommend prints the items that are like one', async () => {
  const rows = await emberlineJson(['recommend', 'plays', '--similar', '--for', 'song 3', '--store', store], { cwd });
  const expected = rowsOf(await model.similarItems(['song 3'])).map(({ song, ...rest }) => ({
    song: 'song 3',
    similar_song: song,
    ...rest,
  }));
  expect(rows).toEqual(expected);
});

test('the server recommends, keeps the digits of long ids, and refuses bad requests', async () => {
  const server = await serve();
  const post = (route, body, key = KEYS.scoring) => server.call('POST', `/models/plays/${route}`, { body, key });
  const { text, json } = await post('recommend', `{"users":[${LONG + 1n},7],"top":2}`);
  expect(text).toContain(`"user":${LONG + 1n},"isKnown":true`);
  expect(json.results.map(({ items }) => items)).toEqual(
    (await model.recommend([LONG + 1n, 7], { top: 2 })).map(({ items }) => items),
  );
  expect(json.warnings).toEqual([expect.stringMatching(/most popular/)]);
  expect((await post('similar', { items: ['song 3'] })).json.results).toEqual(await model.similarItems(['song 3']));

  for (const body of [
    { user: 1 },
    { users: [1], top: 0 },
    { users: [null] },
    { users: ['x'] },
    { users: [1], tops: 3 },
    'null',
  ]) {
    expect((await post('recommend', body)).status, JSON.stringify(body)).toBe(400);
  }
  expect((await post('recommend', { users: Array(5000).fill(1), top: 10_000 })).status).toBe(413);
  expect((await post('recommend', { users: [1] }, 'wrong')).status).toBe(401);
});
