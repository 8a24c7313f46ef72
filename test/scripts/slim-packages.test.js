import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startAzurite } from '../support/azurite.js';
import { emberlineJson, projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { minioProgram, startMinio } from '../support/minio.js';
import { testWith } from '../support/needs.js';

const manifestOf = (folder) => JSON.parse(readFileSync(join(projectRoot, folder, 'package.json'), 'utf8'));
const FOR_BUNDLING = ['@swc/core', 'memfs', 'source-map-loader', 'swc-loader', 'unionfs', 'webpack'];

test("the copy of Temporal's worker gets the versions that it asks for from our optional packages", () => {
  const needed = Object.entries(manifestOf('dist/node_modules/@temporalio/worker').dependencies);
  expect(manifestOf('.').optionalDependencies).toMatchObject(
    Object.fromEntries(needed.filter(([name]) => !FOR_BUNDLING.includes(name))),
  );
});

// Other tests of storage import the source, and so use the packages as they were installed.
testWith('MinIO', minioProgram)(
  "the bundled clients read from S3 with a profile's keys, and write to Azure",
  async () => {
    const [minio, azurite] = await Promise.all([startMinio(), startAzurite()]);
    onTestFinished(() => Promise.all([minio.stop(), azurite.stop()]));
    const [bucket, container] = [
      await minio.bucketWith({ 'a.csv': 'x\n1\n2\n' }),
      await azurite.containerWith('target'),
    ];
    const { accessKeyId, secretAccessKey } = minio.credentials;
    const cwd = folderWith({
      keys: `[team]\naws_access_key_id=${accessKeyId}\naws_secret_access_key=${secretAccessKey}\n`,
    });
    const profile = {
      AWS_ACCESS_KEY_ID: '',
      AWS_SECRET_ACCESS_KEY: '',
      AWS_PROFILE: 'team',
      AWS_SHARED_CREDENTIALS_FILE: join(cwd, 'keys'),
    };
    const env = { ...minio.variables(), ...profile, ...azurite.variables() };
    const query = `SELECT sum(x) AS total FROM '${bucket.url}/a.csv'`;
    await emberlineJson(['sql', query, '--out', `${container.url}/total.csv`], { cwd, env });
    expect(String(await container.client.getBlobClient('total.csv').downloadToBuffer())).toBe('total\n3\n');
  },
);

test("the bundle of Azure's identity package loads", async () => {
  const identity = await import(join(projectRoot, 'dist/node_modules/@azure/identity/index.mjs'));
  expect(new identity.ClientSecretCredential('tenant', 'client', 'secret').getToken).toBeTypeOf('function');
});
