// Python holds each model as the files of its folder. It is opened here, under Python's key, when it is first used.
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { storeOf } from '../../activities/environment.js';
import { scoreNames } from '../../data/batch/score-names.js';
import { reportUri } from '../../data/history/records.js';
import { anchorReference, findModel } from '../../data/registry/reference.js';
import { readClaim } from '../../data/registry/versions.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { unlessUnreadable } from '../../data/storage/records.js';
import { scratchPath } from '../../data/storage/scratch.js';
import { hasCode } from '../../spec/errors.js';
import { loadModel } from '../library/load-model.js';
import type { LoadOptions, Model, ScoreOptions } from '../library/types.js';
import type { Hooks, Reply } from './call.js';
import { streamsOf, tableOf } from './tables.js';

const opened = new Map<number, Model>();

export function closeModel(key: number): void {
  opened.delete(key);
}

async function withScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = scratchPath();
  await mkdir(folder);
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** A model's properties and the names of its files, with the files as payloads. */
export function describeModel(model: Model, more: object): Promise<Required<Reply>> {
  return withScratchFolder(async (folder) => {
    // A Spark model whose column types are still unknown cannot be saved. Python keeps its location instead.
    await model.save(folder).catch((error: unknown) => {
      if (!hasCode(error, 'AMBIGUOUS_INPUT')) throw error;
    });
    const files = await readdir(folder);
    const payloads = await Promise.all(files.map((name) => readFile(join(folder, name))));
    return { result: { ...model, ...more, files }, payloads };
  });
}

async function load({ reference, options }: { reference: string; options: LoadOptions }, hooks: Hooks): Promise<Reply> {
  const [storage, store] = [createStorage(hooks), storeOf(options)];
  const { name, version, uri } = await findModel(
    storage,
    store,
    await anchorReference(storage, process.cwd(), reference),
  );
  const model = await loadModel(uri, { ...options, ...hooks });
  if (version === undefined) return describeModel(model, { uri });
  const warn = ({ message }: Error): void => hooks.onWarning(message);
  const claim = await unlessUnreadable(readClaim(storage, { name, version, uri }), warn);
  // An imported version has no metrics, and no run.
  const report = claim?.metrics && (await storage.stat(reportUri({ store, id: claim.runId })));
  return describeModel(model, { uri, metrics: claim?.metrics, report: report?.uri });
}

async function open(
  { key, uri, files, options }: { key: number; uri: string; files: string[]; options: LoadOptions },
  hooks: Hooks,
  payloads: Uint8Array[],
): Promise<Reply> {
  await withScratchFolder(async (folder) => {
    await Promise.all(files.map((name, at) => writeFile(join(folder, name), payloads[at])));
    opened.set(key, await loadModel(files.length > 0 ? folder : uri, { ...options, ...hooks }));
  });
  return {};
}

/** Only the scores go back. `columns` are all those of the caller's frame, whose names the scores must not take. */
async function score(
  { key, columns, options }: { key: number; columns: string[]; options: ScoreOptions },
  _hooks: Hooks,
  streams: Uint8Array[],
): Promise<Reply> {
  const [table, model] = [tableOf(streams), opened.get(key) as Model];
  const scored = await model.transform(table, options);
  const added = scored.schema.names.slice(table.numCols).map(String);
  const scores = scored.selectAt(added.map((_, at) => table.numCols + at));
  return { result: scoreNames(columns, added), payloads: streamsOf(scores) };
}

async function save({ key, folder }: { key: number; folder: string }): Promise<Reply> {
  await (opened.get(key) as Model).save(folder);
  return {};
}

export const modelCalls = { load, open, score, save };
