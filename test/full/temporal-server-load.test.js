import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ContainerSASPermissions } from '@azure/storage-blob';
import { expect, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { generateLogs } from '../../examples/server-load/generate.mjs';
import { expectSparkFeatures, spark } from '../etl/server-load.js';
import { startAzurite } from '../support/azurite.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { accessThrough, blobNames, blobRows, projectText } from '../temporal/blob-fleet.js';
import { testWithTemporal as test, textOf, useTemporal } from '../temporal/support.js';

const temporal = useTemporal();
const API_KEY = 'not-for-any-history';

test("server-load goes from a public container through two workers to pyspark's features, a model and scores", async () => {
  const azurite = await startAzurite();
  onTestFinished(azurite.stop);
  const logs = folderWith();
  const generated = generateLogs({ folder: logs, ...spark.logs });
  const blobs = readdirSync(logs).map((name) => [`logs/${name}`, readFileSync(join(logs, name))]);
  const source = await azurite.containerWith('source', Object.fromEntries(blobs), { isPublic: true });
  const target = await azurite.containerWith('target');

  // One worker has the account's key, and the other a SAS.
  const permissions = ContainerSASPermissions.parse('racwdl');
  const signed = new URL(await target.client.generateSasUrl({ permissions, expiresOn: new Date(Date.now() + 3.6e6) }));
  const withKey = { ...accessThrough(azurite), TEMPORAL_API_KEY: API_KEY, TEMPORAL_TLS: 'false' };
  const sas = `BlobEndpoint=${azurite.origin}/target;SharedAccessSignature=${signed.search.slice(1)}`;
  const withSas = { ...withKey, EMBERLINE_AZURE_TARGET_CONNECTION_STRING: sas };
  const fleet = temporal.fleet();
  const workers = await Promise.all([withKey, withSas].map((env) => fleet.worker([], { env })));

  const pipeline = parse(projectText('examples/server-load/pipeline.yaml'));
  pipeline.sources.logs.path = `${source.url}/logs`;
  pipeline.split = { testWhere: "hourStart >= '2011-12-01'" };
  pipeline.model.numTrees = 10;
  pipeline.score = { out: `${target.url}/scores` };
  const options = { cwd: folderWith({ 'p.json': JSON.stringify(pipeline) }), env: withKey };
  const command = ['run', 'p.json', '--store', `${target.url}/store`, ...fleet.flags];
  const result = await emberlineJson(command, options);

  expect(result).toMatchObject({
    model: { uri: `${target.url}/store/models/server-load/1` },
    rows: { read: generated.rows, rejected: generated.unreadable },
  });
  const features = spark.columns.map((name) => `"${name}"`).join();
  expectSparkFeatures(await blobRows(target, 'scores/', features));
  const tested = "avg((prediction = label)::INT) FILTER (hourStart >= '2011-12-01')";
  expect(await blobRows(target, 'scores/', tested)).toEqual([[expect.closeTo(result.metrics.accuracy, 12)]]);
  for (const worker of workers) expect(worker.printed.stderr).toMatch(/storePiece.*"done/);
  const here = await emberlineJson(['run', 'p.json', '--store', 'here', '--set', 'score.out=here/out'], options);
  expect(result.model.digest).toBe(here.model.digest);

  // A failure's message goes into the history too.
  const denied = await azurite.containerWith('source');
  await expect(emberlineJson([...command, '--set', `sources.logs.path=${denied.url}`], options)).rejects.toThrow(
    /ACCESS_DENIED/,
  );
  const histories = [];
  for (const id of new Set(workers.flatMap((worker) => worker.events().flatMap(({ workflow }) => workflow ?? []))))
    histories.push(await temporal.server.histories(id));
  const records = (await blobNames(target, 'store/')).filter((name) => /\/(run|version|model)\.json$/.test(name));
  const stored = await Promise.all(records.map((name) => target.client.getBlobClient(name).downloadToBuffer()));
  const everything = textOf([histories, stored, workers.map(({ printed }) => printed)]);
  expect([histories.length, records.length, textOf(histories).includes(source.name)]).toEqual([2, 4, true]);
  const signature = signed.searchParams.get('sig');
  for (const secret of [azurite.keys.target, signature, encodeURIComponent(signature), API_KEY])
    expect(everything.includes(secret)).toBe(false);
});
