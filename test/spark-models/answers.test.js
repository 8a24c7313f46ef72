import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, test } from 'vitest';
import { expectSparksAnswers, readJson, scoreWith, sparkFixtures } from './support.js';

describe.each([3, 4])('a model that Spark %i saved gives its answers', (major) => {
  const folder = sparkFixtures(major);
  const names = readdirSync(folder).flatMap((file) => (file.endsWith('.json') ? [file.slice(0, -5)] : []));
  const scored = new Map();
  beforeAll(async () => {
    const etl = [{ name: 'named', sql: 'SELECT *, vector AS features FROM rows' }];
    const models = names.map((name) => join(folder, name));
    const results = await scoreWith(models, join(folder, 'generated-rows'), folder, { etl });
    for (const [at, name] of names.entries()) scored.set(name, results[at]);
  });

  test.each(names)('%s', (name) => {
    expectSparksAnswers(scored.get(name), readJson(join(folder, `${name}.json`)));
  });
});
