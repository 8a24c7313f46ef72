/*
 * DuckDB's bindings run each query on libuv's pool. That pool has four threads, file calls need them too, and its size
 * is fixed at its first use, which comes before any of our code runs. So only two queries at a time may use it.
 * Any other query is run by a thread that DuckDB starts for it, while we poll for the result.
 *
 * The new thread takes the caller's place, and never works beside it. A one-thread query therefore runs the same tasks
 * in the same order in both ways, and gives the same bits.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import {
  type DuckDBConnection,
  type DuckDBInstance,
  type DuckDBMaterializedResult,
  type DuckDBPendingResult,
  type DuckDBResult,
  ResultReturnType,
} from '@duckdb/node-api';
import duckdb, { type PendingResult } from '@duckdb/node-bindings';

const POOL_THREADS = Math.min(4, Number(process.env.UV_THREADPOOL_SIZE) || 4);
const MOST_ON_POOL = POOL_THREADS - 2;
const LONGEST_PAUSE_MS = 20;

/** The number of queries on the pool. Worker threads share the pool, so they inherit this count. */
const COUNT_NAME = 'emberline: queries on the thread pool';
const onPool = (getEnvironmentData(COUNT_NAME) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(4));
setEnvironmentData(COUNT_NAME, onPool);

type Query = Parameters<DuckDBConnection['run']>;

/** Waits, without running any of the query here, until it has finished or has filled its stream's buffer. */
async function untilReady(pending: DuckDBPendingResult, onPoll: () => void): Promise<void> {
  // The API's own way to wait runs tasks on the calling thread. Only the bindings have a way that does not.
  const handle = (pending as unknown as { pending_result: PendingResult }).pending_result;
  const { ERROR, RESULT_READY } = duckdb.PendingState;
  for (const started = performance.now(); ; ) {
    const state = duckdb.pending_execute_check_state(handle);
    // A query that has finished is reported as an error without a message.
    const failure = state === ERROR && duckdb.pending_error(handle);
    if (failure) throw new Error(failure);
    if (state === ERROR || state === RESULT_READY) return;
    onPoll();
    await sleep(Math.min(LONGEST_PAUSE_MS, (performance.now() - started) / 50));
  }
}

/**
 * A connection whose `run` and `stream`, and the methods that call them, leave libuv's pool when it is busy. Rows of a
 * stream that do not fit in its buffer are still computed on the pool, in one short call for each chunk.
 * The database must be the caller's alone.
 */
export async function connectBeyondPool(instance: DuckDBInstance, signal?: AbortSignal): Promise<DuckDBConnection> {
  const connection = await instance.connect();

  /** It takes a second connection, since a statement on the first would end its stream. */
  async function setOwnThread(isOn: boolean): Promise<void> {
    const other = await instance.connect();
    // `external_threads` is how many of the database's threads its callers provide. DuckDB starts the rest.
    await other.run(`SET external_threads = ${isOn ? 0 : 1}`).finally(() => other.closeSync());
  }

  // DuckDB forgets an interruption that comes just before a statement starts, so it is repeated.
  const interruptIfAborted = (): void => {
    if (signal?.aborted) connection.interrupt();
  };

  async function runOnOwnThread(isStream: boolean, [sql, values, types]: Query): Promise<DuckDBResult> {
    const statements = await connection.extractStatements(sql);
    const results: DuckDBResult[] = [];
    for (let index = 0; index < statements.count; index++) {
      const isLast = index === statements.count - 1;
      const prepared = await statements.prepare(index);
      try {
        if (isLast && values) prepared.bind(values, types);
        await setOwnThread(true);
        let pending: DuckDBPendingResult;
        try {
          pending = isLast && isStream ? prepared.startStream() : prepared.start();
          await untilReady(pending, interruptIfAborted);
        } finally {
          await setOwnThread(false);
        }
        results.push(await pending.getResult());
      } finally {
        prepared.destroySync();
      }
    }
    // Of several statements, a plain `run` gives the result of the first that selects rows.
    const selected = results.find(({ returnType }) => returnType === ResultReturnType.QUERY_RESULT);
    return (!isStream && !values && selected) || results[results.length - 1];
  }

  // A prepared statement may be planned twice, and each plan of a SAMPLE draws a seed, so it would pick other rows.
  // The clause may be in a view, so a connection that has set a seed and has seen the word stays on the pool.
  const seen = { seed: false, sample: false };
  function mustUsePool(sql: string): boolean {
    seen.seed ||= /\bsetseed\b/i.test(sql);
    seen.sample ||= /\b(table)?sample\b/i.test(sql);
    return seen.seed && seen.sample;
  }

  // A new query would cancel one that is being polled, so calls take turns, as they do inside DuckDB.
  let previous: Promise<unknown> = Promise.resolve();
  function schedule(runOnPool: () => Promise<DuckDBResult>, isStream: boolean, query: Query): Promise<DuckDBResult> {
    const result = previous.then(async () => {
      const hasRoom = Atomics.add(onPool, 0, 1) < MOST_ON_POOL;
      if (mustUsePool(query[0]) || hasRoom) return runOnPool().finally(() => Atomics.sub(onPool, 0, 1));
      Atomics.sub(onPool, 0, 1);
      return runOnOwnThread(isStream, query);
    });
    previous = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  const [run, stream] = [connection.run.bind(connection), connection.stream.bind(connection)];
  connection.run = (...query) => schedule(() => run(...query), false, query) as Promise<DuckDBMaterializedResult>;
  connection.stream = (...query) => schedule(() => stream(...query), true, query);
  return connection;
}
