import { Client, Connection, isGrpcServiceError } from '@temporalio/client';
import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/wording.js';
import type { TemporalOptions } from './options.js';
import { type TemporalSettings, temporalSettings } from './settings.js';

/** gRPC's status codes. */
const STATUS = { invalid: 3, deadline: 4, notFound: 5, denied: 7, exhausted: 8, unavailable: 14, unauthenticated: 16 };
const CONNECT_MS = 10_000;
const ACTIVITY_QUEUE = 2;
/** A worker asks for work at least once a minute, and the server remembers it for five. */
const POLLER_LIFE_MS = 75_000;

export interface Temporal {
  client: Client;
  settings: TemporalSettings;
}

function grpcCauseOf(error: unknown): { code: number; details: string } | undefined {
  if (isGrpcServiceError(error)) return error;
  return error instanceof Error ? grpcCauseOf(error.cause) : undefined;
}

export function isOutage(error: unknown): boolean {
  return [STATUS.unavailable, STATUS.deadline, STATUS.exhausted].includes(grpcCauseOf(error)?.code ?? 0);
}

function explain(error: unknown, { connection: { address, apiKey, tls } }: TemporalSettings): unknown {
  const cause = error instanceof EmberlineError ? undefined : grpcCauseOf(error);
  if (!cause) return error;
  const details = (apiKey ? cause.details.replaceAll(apiKey, '***') : cause.details).replace(
    /\.?\s*(Resolution note:\s*)?$/,
    '',
  );
  if (cause.code === STATUS.denied || cause.code === STATUS.unauthenticated) {
    const mend = 'Check the namespace, and TEMPORAL_API_KEY or the client certificate.';
    return new EmberlineError('ACCESS_DENIED', `Temporal at ${address} refused the call: ${details}. ${mend}`);
  }
  if (cause.code === STATUS.invalid) return new EmberlineError('BAD_CALL', `Temporal refused the call: ${details}.`);
  const mend = `Check that it is running, and that it ${tls ? 'takes these TLS settings' : 'needs no --tls'}.`;
  return new EmberlineError('UNAVAILABLE', `Temporal does not answer at ${address}: ${details}. ${mend}`);
}

/** Connects for as long as `use` takes. What goes wrong with the server comes out as an EmberlineError. */
export async function withTemporal<T>(
  options: string | TemporalOptions,
  use: (temporal: Temporal) => Promise<T>,
): Promise<T> {
  const settings = temporalSettings(options);
  const { namespace } = settings;
  const connection = Connection.lazy({
    ...settings.connection,
    metadata: { 'temporal-namespace': namespace },
    // The calls here are few, and those that must outlast an outage are repeated by their callers.
    interceptors: [],
    channelArgs: { 'grpc.max_reconnect_backoff_ms': 2000 },
  });
  try {
    await connection
      .withDeadline(Date.now() + CONNECT_MS, () => connection.workflowService.describeNamespace({ namespace }))
      .catch((error: unknown) => {
        if (grpcCauseOf(error)?.code !== STATUS.notFound) throw error;
        throw new EmberlineError(
          'BAD_CALL',
          `Temporal has no namespace ${quoted(namespace)}. Create it, or name another.`,
        );
      });
    return await use({ client: new Client({ connection, namespace }), settings });
  } catch (error) {
    throw explain(error, settings);
  } finally {
    await connection.close();
  }
}

/** How many workers have asked for work of late. One that has just died still counts. */
export async function countWorkers(client: Client, taskQueue: string): Promise<number> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: ACTIVITY_QUEUE,
  });
  const times = pollers.map(({ lastAccessTime }) => Number(lastAccessTime?.seconds ?? 0) * 1000);
  return times.filter((time) => time > Math.max(...times) - POLLER_LIFE_MS).length;
}
