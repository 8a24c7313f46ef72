import { randomUUID } from 'node:crypto';
import { access, constants, stat } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { dirname, isAbsolute } from 'node:path';
import { createEnvironment, storeOf } from '../../../activities/environment.js';
import { explainFileError } from '../../../data/storage/file-errors.js';
import type { Storage } from '../../../data/storage/storage.js';
import { joinUri } from '../../../data/storage/uri.js';
import { findAdapter } from '../../../kernels/accelerator/adapter.js';
import { messageOf } from '../../../spec/errors.js';
import { formatCount, plural } from '../../../spec/text/wording.js';
import { explainMissingPackage } from '../../missing-package.js';
import type { Flags } from '../flags/common.js';
import { type TemporalFlags, temporalOptionsOf } from '../flags/temporal.js';
import { printable } from '../output/table.js';
import type { Terminal } from '../output/terminal.js';

/** `absent` is a part that Emberline can do without. */
interface Finding {
  status: 'ok' | 'absent' | 'failed';
  detail: string;
}

const TITLES = { simd: 'SIMD', threads: 'Threads', gpu: 'GPU', store: 'Store', temporal: 'Temporal' };

async function checked(check: () => Promise<Finding | string>): Promise<Finding> {
  try {
    const found = await check();
    return typeof found === 'string' ? { status: 'ok', detail: found } : found;
  } catch (error) {
    return { status: 'failed', detail: messageOf(explainMissingPackage(error)) };
  }
}

/** Runs a shader, since a driver may list an adapter that it cannot use. */
async function checkGpu({ backend }: Flags): Promise<Finding | string> {
  const found = await findAdapter();
  if (!found.adapter) return { status: backend === 'webgpu' ? 'failed' : 'absent', detail: found.reason };
  const [{ openGpu }, { hashOnGpu }, { wasmHasher }] = await Promise.all([
    import('../../../kernels/accelerator/open.js'),
    import('../../../kernels/webgpu/hasher.js'),
    import('../../../kernels/text/wasm-hasher.js'),
  ]);
  const terms = { bytes: Buffer.from('emberline'), spans: Int32Array.of(0, 0, 0, 1, 1, 5, 0, 9) };
  const hashing = { buckets: 2 ** 30, variant: 'murmur3' } as const;
  const expected = await wasmHasher(createEnvironment({ backend: 'wasm' }).machine).bucketOfEach(terms, hashing);
  const { name, isSoftware } = found.adapter;
  if (String(await hashOnGpu(await openGpu(), terms, hashing)) !== String(expected)) {
    return { status: 'failed', detail: `${name} gave wrong results. Update its driver, or use --backend wasm.` };
  }
  return `${name}; ${isSoftware ? 'it runs on the CPU, so only --backend webgpu uses it' : 'auto tries it for trees'}`;
}

/** Leaves nothing behind, not even a store that was not there. */
async function checkStore(store: string, storage: Storage): Promise<string> {
  if (!isAbsolute(store)) {
    const probe = joinUri(store, `doctor-${randomUUID()}`);
    await storage.write(probe, '');
    await storage.remove(probe);
    return `${store} can be written`;
  }
  let nearest = store;
  while (nearest !== dirname(nearest) && !(await stat(nearest).catch(() => undefined))) nearest = dirname(nearest);
  if (!(await stat(nearest)).isDirectory()) throw new Error(`${nearest} is a file. Give a folder as the store.`);
  await access(nearest, constants.W_OK).catch((error: unknown) => Promise.reject(explainFileError(error, nearest)));
  return `${store} ${nearest === store ? 'can be written' : 'will be made by the first run'}`;
}

async function checkTemporal(flags: TemporalFlags): Promise<Finding | string> {
  if (flags.temporal === undefined && !process.env.TEMPORAL_ADDRESS) {
    return { status: 'absent', detail: 'not checked; give --temporal HOST:PORT, or set TEMPORAL_ADDRESS' };
  }
  const { withTemporal } = await import('../../../orchestration/temporal/connect.js');
  const { countWorkers } = await import('../../../orchestration/temporal/pollers.js');
  return withTemporal(temporalOptionsOf(flags), async ({ client, settings: { connection, namespace, taskQueue } }) => {
    const workers = plural(await countWorkers(client, taskQueue), 'worker');
    return `${connection.address} answers; namespace ${namespace} has ${workers} on the task queue ${taskQueue}`;
  });
}

export async function doctor(flags: Flags & TemporalFlags, version: string, terminal: Terminal): Promise<void> {
  const environment = (): ReturnType<typeof createEnvironment> => createEnvironment({ ...flags, ...terminal.hooks });
  const findings: Record<keyof typeof TITLES, Finding> = {
    simd: await checked(async () => {
      createEnvironment({ backend: 'wasm' });
      return 'the WebAssembly kernels load, with 128-bit SIMD and shared memory';
    }),
    threads: await checked(async () => {
      const { machine, memoryBytes } = environment();
      const cores = plural(availableParallelism(), 'core');
      return `${machine.threads} on ${cores}, with ${formatCount(memoryBytes / 2 ** 20)} MB before data streams from disk`;
    }),
    gpu: await checked(() => checkGpu(flags)),
    store: await checked(async () => checkStore(storeOf(flags), environment().storage)),
    temporal: await checked(() => checkTemporal(flags)),
  };
  const about = { version, node: process.versions.node, platform: `${process.platform} ${process.arch}` };
  const lines = Object.entries(findings).map(
    ([part, { status, detail }]) =>
      `${TITLES[part as keyof typeof TITLES].padEnd(10)}${status.padEnd(8)}${printable(detail)}\n`,
  );
  const text = `Emberline ${version} on Node ${about.node}, ${about.platform}\n${lines.join('')}`;
  terminal.answer(flags, { ...about, ...findings }, text);
  if (Object.values(findings).some(({ status }) => status === 'failed')) process.exitCode = 1;
}
