import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { testWith } from '../support/needs.js';
import { startTemporal, temporalProgram } from '../support/temporal.js';

export const testWithTemporal = testWith('a Temporal server', temporalProgram);

/** One server for the file's tests. A `fleet` of its own goes when the test that asked for it ends. */
export function useTemporal(options) {
  const used = {
    fleet(taskQueue) {
      const fleet = used.server.fleet(taskQueue);
      onTestFinished(fleet.stop);
      return fleet;
    },
  };
  beforeAll(async () => {
    if (temporalProgram) used.server = await startTemporal(options);
  });
  afterAll(() => used.server?.stop());
  return used;
}

export function workFolders(store) {
  return existsSync(join(store, 'work')) ? readdirSync(join(store, 'work')) : [];
}

/** What each worker's shard said as it ended a run. */
export function shardReports(workers, runId) {
  return workers.flatMap((worker) =>
    worker.events().flatMap(({ workflow, message }) => {
      const [, ...counts] = (workflow === runId && /^ran (\S+) pass\w* and read (\S+) of (\S+)/.exec(message)) || [];
      const [passes, read, pages] = counts.map((count) => Number(count.replaceAll(',', '')));
      return counts.length > 0 ? { pid: worker.child.pid, passes, read, pages } : [];
    }),
  );
}

/** All the text of a history, with its payloads decoded. */
export function textOf(value) {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return typeof value === 'object' && value !== null ? Object.values(value).map(textOf).join('\n') : String(value);
}
