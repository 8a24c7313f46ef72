import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { dataIn, dataOf } from '../report/support.js';
import { startAzurite } from '../support/azurite.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { testWithTemporal as test, useTemporal } from '../temporal/support.js';
import { MODELS, visitFiles, visitsPipeline } from '../temporal/visits.js';

const temporal = useTemporal();

test('workers write to a Blob store the report that an embedded run writes to a folder, with no key in it', async () => {
  const azurite = await startAzurite();
  onTestFinished(azurite.stop);
  const { client, url } = await azurite.containerWith('target');
  const plots = [
    { type: 'box', x: 'town', y: 'spend' },
    { type: 'scatter', x: 'age', y: 'spend' },
  ];
  const cwd = folderWith({ ...visitFiles(5, 400), 'p.json': JSON.stringify(visitsPipeline(MODELS.linear, { plots })) });
  const options = { cwd, env: azurite.variables() };
  const fleet = temporal.fleet();
  await fleet.worker([], options);
  const onWorkers = (...more) =>
    emberlineJson(['run', 'p.json', '--store', `${url}/store`, ...fleet.flags, ...more], options);

  const [here, there] = await Promise.all([
    emberlineJson(['run', 'p.json', '--store', join(cwd, 'store')], options),
    onWorkers(),
  ]);
  const name = `store/runs/${there.runId}/report.html`;
  expect(there.report).toBe(`${url}/${name}`);
  const html = (await client.getBlobClient(name).downloadToBuffer()).toString();
  const { plots: drawn, curves, coefficients, metrics } = dataIn(here.report);
  expect(drawn).toHaveLength(2);
  expect(dataOf(html)).toMatchObject({ plots: drawn, curves, coefficients, metrics });
  expect(html).not.toContain(azurite.keys.target);

  const { warnings } = await onWorkers('--set', 'plots=[{type: histogram, x: town}]');
  expect(warnings.at(-1)).toMatch(/none of the pipeline's plots.*"town" is VARCHAR/);
});
