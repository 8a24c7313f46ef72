import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { BlobServiceClient } from '@azure/storage-blob';

const PROGRAM = createRequire(import.meta.url).resolve('azurite/dist/src/blob/main.js');
const FLAGS = ['--blobHost', '127.0.0.1', '--blobPort', '0', '--inMemoryPersistence', '--silent'];

/**
 * A real Azurite on a free loopback port, with the accounts "source" and "target".
 * `variables(origin?)` is the environment that lets Emberline into both, directly or through a proxy at `origin`.
 */
export async function startAzurite() {
  const keys = { source: randomBytes(32).toString('base64'), target: randomBytes(32).toString('base64') };
  const accounts = Object.entries(keys).map((pair) => pair.join(':'));
  const child = spawn(process.execPath, [PROGRAM, ...FLAGS, '--skipApiVersionCheck', '--disableTelemetry'], {
    cwd: tmpdir(),
    env: { ...process.env, AZURITE_ACCOUNTS: accounts.join(';') },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const origin = await new Promise((resolve, reject) => {
    let printed = '';
    child.stdout.on('data', (text) => {
      printed += text;
      const found = /listens on (http:\/\/127\.0\.0\.1:\d+)\s/.exec(printed);
      if (found) resolve(found[1]);
    });
    child.once('exit', () => reject(new Error(`Azurite did not start: ${printed}`)));
  });
  const connectionString = (account, via = origin) =>
    `DefaultEndpointsProtocol=http;AccountName=${account};AccountKey=${keys[account]};BlobEndpoint=${via}/${account}`;
  const service = (account) => BlobServiceClient.fromConnectionString(connectionString(account));
  return {
    origin,
    keys,
    connectionString,
    service,
    variables: (via) => ({
      EMBERLINE_AZURE_SOURCE_CONNECTION_STRING: connectionString('source', via),
      EMBERLINE_AZURE_TARGET_CONNECTION_STRING: connectionString('target', via),
    }),

    /** A new container that holds `blobs` (name: content), with its URL and the SDK's client of it. */
    async containerWith(account, blobs = {}, { isPublic = false } = {}) {
      const name = `c${randomBytes(6).toString('hex')}`;
      const client = service(account).getContainerClient(name);
      await client.create(isPublic ? { access: 'container' } : {});
      for (const [blob, content] of Object.entries(blobs))
        await client.getBlockBlobClient(blob).uploadData(Buffer.from(content));
      return { name, client, url: `wasbs://${name}@${account}.blob.core.windows.net` };
    },

    async stop() {
      process.off('exit', kill);
      if (kill()) await once(child, 'exit');
    },
  };
}
