import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateBucketCommand, PutBucketPolicyCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';

/** MinIO's program: the one in EMBERLINE_TEST_MINIO, where .ci/run installs it, or on the PATH. Undefined if there is none. */
export const minioProgram = [
  process.env.EMBERLINE_TEST_MINIO,
  join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'emberline/minio/bin/minio'),
  ...(process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'minio')),
].find((path) => path && existsSync(path));

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves to whether the server came up. It does not if another program took its port first. */
async function isReady(child, printed) {
  while (child.exitCode === null && child.signalCode === null) {
    if (/API: +http/.test(printed())) return true;
    await sleep(25);
  }
  return false;
}

/**
 * A real MinIO on a free loopback port. `variables(origin?)` is the environment that lets Emberline in, directly or
 * through a proxy at `origin`.
 */
export async function startMinio({ attempts = 3 } = {}) {
  if (!minioProgram)
    throw new Error("MinIO is missing. Set EMBERLINE_TEST_MINIO to conda-forge's minio-server program.");
  const credentials = { accessKeyId: randomBytes(8).toString('hex'), secretAccessKey: randomBytes(20).toString('hex') };
  const folder = mkdtempSync(join(tmpdir(), 'emberline-minio-'));
  const address = `127.0.0.1:${await freePort()}`;
  const flags = ['--address', address, '--certs-dir', join(folder, 'certs')];
  const child = spawn(minioProgram, ['server', join(folder, 'data'), ...flags], {
    env: {
      HOME: folder,
      MINIO_ROOT_USER: credentials.accessKeyId,
      MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
      // Lets the data folder be on the system's own disk, and keeps MinIO's buffers small.
      MINIO_CI_CD: 'on',
    },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
  const stop = async () => {
    process.off('exit', kill);
    if (kill()) await once(child, 'exit');
    rmSync(folder, { recursive: true, force: true });
  };
  if (!(await isReady(child, () => printed))) {
    await stop();
    if (attempts > 1) return startMinio({ attempts: attempts - 1 });
    throw new Error(`MinIO did not start: ${printed}`);
  }

  const origin = `http://${address}`;
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const client = new S3Client({
    endpoint: origin,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { ...credentials },
    maxAttempts: 10,
  });
  return {
    origin,
    credentials,
    client,
    stop,
    variables: (via = origin) => ({
      AWS_ENDPOINT_URL: via,
      AWS_ENDPOINT_URL_S3: '',
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_SESSION_TOKEN: '',
      AWS_EC2_METADATA_DISABLED: 'true',
    }),

    /** A new bucket that holds `objects` (key: content), with its name and URL. */
    async bucketWith(objects = {}, { isPublic = false } = {}) {
      const Bucket = `b${randomBytes(6).toString('hex')}`;
      await client.send(new CreateBucketCommand({ Bucket }));
      for (const [Key, content] of Object.entries(objects))
        await client.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.from(content) }));
      if (isPublic) {
        const Resource = [`arn:aws:s3:::${Bucket}`, `arn:aws:s3:::${Bucket}/*`];
        const Statement = [{ Effect: 'Allow', Principal: '*', Action: ['s3:GetObject', 's3:ListBucket'], Resource }];
        const Policy = JSON.stringify({ Version: '2012-10-17', Statement });
        await client.send(new PutBucketPolicyCommand({ Bucket, Policy }));
      }
      return { name: Bucket, url: `s3://${Bucket}` };
    },
  };
}
