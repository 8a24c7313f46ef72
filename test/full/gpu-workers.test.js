import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../apps/library/index.js';
import { emberline, emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { hasGpu } from '../support/gpu.js';
import { testWith } from '../support/needs.js';
import { temporalProgram } from '../support/temporal.js';
import { useTemporal } from '../temporal/support.js';
import { MODELS, visitFiles, visitsPipeline } from '../temporal/visits.js';

const temporal = useTemporal();
const test = testWith('a WebGPU adapter or a Temporal server', hasGpu && temporalProgram);

test("workers on a GPU give the CPU's trees, whole or in shards, and doctor counts them", async () => {
  const cwd = folderWith({ ...visitFiles(4, 150), 'p.json': JSON.stringify(visitsPipeline(MODELS.boosted)) });
  const fleet = temporal.fleet();
  await fleet.workers(2, ['--backend', 'webgpu']);
  const here = await run(join(cwd, 'p.json'), { store: join(cwd, 'embedded'), backend: 'wasm' });
  for (const more of [[], ['--shards', '2']]) {
    const store = join(cwd, `store-${more.length}`);
    const there = await emberlineJson(['run', 'p.json', ...fleet.flags, '--store', store, ...more], { cwd });
    expect(there).toMatchObject({ backend: 'webgpu', model: { digest: here.model.digest }, warnings: here.warnings });
  }
  const { temporal: found } = await emberlineJson(['doctor', ...fleet.flags], { cwd });
  expect(found).toEqual({ status: 'ok', detail: expect.stringContaining('has 2 workers') });
  const { code, stdout } = await emberline(['doctor', ...fleet.flags, '--namespace', 'nowhere'], { cwd });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/^Temporal +failed +Temporal has no namespace/m)]);
});
