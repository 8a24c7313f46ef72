import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { findTemporalServer } from '../../scripts/temporal-server.mjs';
import { startEmberline } from './cli.js';

export const temporalProgram = findTemporalServer();

/** Gives the first value of `look` that is truthy. */
export async function until(look, what = String(look), ms = 90_000) {
  for (const end = Date.now() + ms; Date.now() < end; await sleep(25)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Waited in vain for ${what}`);
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function kill(child) {
  if (child.kill('SIGKILL')) await once(child, 'exit');
}

/** A real dev server on loopback. `config` is its dynamic configuration. Only a `durable` one can `restart`. */
export async function startTemporal({ config = {}, durable = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'emberline-temporal-'));
  const port = await freePort();
  const address = `127.0.0.1:${port}`;
  const args = [
    ...['server', 'start-dev', '--headless', '--ip', '127.0.0.1', '--port', `${port}`, '--namespace', 'other'],
    ...(durable ? ['--db-filename', join(folder, 'temporal.db'), '--sqlite-pragma', 'synchronous=off'] : []),
    ...Object.entries(config).flatMap(([key, value]) => ['--dynamic-config-value', `${key}=${JSON.stringify(value)}`]),
  ];
  const connection = Connection.lazy({ address, channelArgs: { 'grpc.max_reconnect_backoff_ms': 200 } });
  const client = new Client({ connection });
  const workers = new Set();
  let server;
  const killAll = () => {
    for (const child of [server, ...workers]) child.kill('SIGKILL');
  };
  async function start() {
    server = spawn(temporalProgram, args, { stdio: 'ignore' });
    const ask = () => connection.workflowService.describeTaskQueue({ namespace: 'default', taskQueue: { name: 'x' } });
    await until(() => ask().catch(() => false), 'the Temporal server');
  }
  process.once('exit', killAll);
  await start();

  /** Workers and runs on a task queue of their own, unless one is named. */
  function fleet(taskQueue = `queue-${randomBytes(4).toString('hex')}`) {
    const flags = ['--temporal', address, ...(taskQueue === 'emberline' ? [] : ['--task-queue', taskQueue])];
    const own = [];
    async function worker(more = [], options = {}) {
      const started = startEmberline(['worker', ...flags, '--threads', '1', '--json', ...more], options);
      workers.add(started.child);
      own.push(started.child);
      const lines = () => started.printed.stderr.split('\n').slice(0, -1);
      const events = () => lines().flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
      await until(() => {
        if (started.child.exitCode !== null) throw new Error(`A worker ended: ${started.printed.stderr}`);
        return events().some(({ message }) => message.startsWith('Ready'));
      });
      return { ...started, events };
    }
    return {
      taskQueue,
      flags,
      worker,
      workers: (count, more, options) => Promise.all(Array.from({ length: count }, () => worker(more, options))),
      stop: () => Promise.all(own.map(kill)),
    };
  }

  return {
    address,
    client,
    fleet,

    /** The history of a workflow, and those of all its children and their continuations. */
    async histories(workflowId, runId) {
      const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
      const all = [history];
      for (const event of history.events) {
        const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
        const next = event.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
        if (child) all.push(...(await this.histories(child.workflowId, child.runId)));
        if (next) all.push(...(await this.histories(workflowId, next)));
      }
      return all;
    },

    async restart() {
      await kill(server);
      await start();
    },

    async stop() {
      process.off('exit', killAll);
      await connection.close();
      await Promise.all([...workers, server].map(kill));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
