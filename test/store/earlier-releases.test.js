import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadModel, run } from '../../apps/library/index.js';
import { requireRecord } from '../../data/history/records.js';
import { LocalStorage } from '../../data/storage/local.js';
import { emberlineJson, projectRoot } from '../support/cli.js';
import { churnProject } from './support.js';

const fixtures = join(projectRoot, 'test/fixtures/stores');

test.each(readdirSync(fixtures))(
  'a store of format %s opens whole, scores as it did, and takes new runs',
  async (name) => {
    const { cwd, store, pipeline } = churnProject();
    cpSync(join(fixtures, name, 'store'), store, { recursive: true });
    const { rows, models } = JSON.parse(readFileSync(join(fixtures, name, 'expected.json'), 'utf8'));
    for (const [reference, { runId, digest, metrics, predictions }] of Object.entries(models)) {
      const model = await loadModel(reference, { store });
      expect(model.digest).toBe(digest);
      expect(await model.predict(rows)).toEqual(predictions);
      expect(await requireRecord(new LocalStorage(), store, runId)).toMatchObject({ status: 'succeeded', metrics });
    }
    expect(await emberlineJson(['models', 'show', 'churn@production'], { cwd })).toMatchObject({
      version: 1,
      tags: { team: 'retention' },
    });
    const { model, promotion } = await run(pipeline({ promote: {} }), { store });
    expect([model.version, promotion.comparison.holder]).toEqual([2, 1]);
  },
);
