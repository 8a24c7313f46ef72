import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { startFaultProxy } from '../support/fault-proxy.js';
import { folderWith } from '../support/folders.js';

/** The variables of a worker that reads the account "source" anonymously, and has the key of "target". */
export function accessThrough(azurite, origin = azurite.origin) {
  return {
    EMBERLINE_AZURE_SOURCE_CONNECTION_STRING: `BlobEndpoint=${origin}/source`,
    EMBERLINE_AZURE_TARGET_CONNECTION_STRING: azurite.connectionString('target', origin),
  };
}

/** A worker behind a proxy of its own, so that a test knows which worker makes a request. */
export async function proxiedWorker(fleet, azurite, flags) {
  const proxy = await startFaultProxy(azurite.origin);
  const worker = await fleet.worker(flags, { env: accessThrough(azurite, proxy.origin) });
  worker.ended.then(proxy.stop);
  return { ...worker, proxy };
}

export async function blobNames({ client }, prefix) {
  const names = [];
  for await (const { name } of client.listBlobsFlat({ prefix })) names.push(name);
  return names;
}

/** The rows of every Parquet file in a folder, as a reader that knows nothing of Emberline would find them. */
export async function parquetRows(files, select = '*') {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  try {
    return (
      await (await instance.connect()).runAndReadAll(`SELECT ${select} FROM read_parquet($1)`, [files])
    ).getRowsJson();
  } finally {
    instance.closeSync();
  }
}

export async function blobRows(container, prefix, select) {
  const folder = folderWith();
  for (const name of await blobNames(container, prefix))
    writeFileSync(
      join(folder, name.replaceAll('/', '-')),
      await container.client.getBlobClient(name).downloadToBuffer(),
    );
  return parquetRows(join(folder, '*.parquet'), select);
}

export function projectText(path) {
  return readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
}
