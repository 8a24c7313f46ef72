// Python holds each model as the files of its folder. It is opened here, under Python's key, when it is first used.
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createEnvironment, storeOf } from '../../activities/environment.js';
import { scoreNames } from '../../data/batch/score-names.js';
import { reportUri } from '../../data/history/records.js';
import { MODEL_FILE, WEIGHTS_FILE } from '../../data/registry/model-folder.js';
import { anchorReference, findModel } from '../../data/registry/reference.js';
import { readClaim } from '../../data/registry/versions.js';
import { duckDbBatchSql } from '../../data/sql/statement/batch-sql.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { unlessUnreadable } from '../../data/storage/records.js';
import { scratchPath } from '../../data/storage/scratch.js';
import { decodeModel } from '../../ml/pipeline/model/model-format.js';
import { Scorer } from '../../ml/pipeline/model/scorer.js';
import { hasCode } from '../../spec/errors.js';
import { loadModel } from '../library/load-model.js';
import { modelOf } from '../library/model.js';
import type { LoadOptions, Model, ScoreOptions } from '../library/types.js';
import type { Hooks, Reply } from './call.js';
import { type Cell, scoreFewRows } from './few-rows.js';
import { streamsOf, tableOf } from './tables.js';

interface OpenModel {
  model: Model;
  scoreRows?(rows: Cell[][], columns: string[], threshold?: number): Promise<object | undefined>;
}

const opened = new Map<number, OpenModel>();
const openModel = (key: number): OpenModel => opened.get(key) as OpenModel;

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
  if (files.length === 0) {
    opened.set(key, { model: await loadModel(uri, { ...options, ...hooks }) });
    return {};
  }
  const env = createEnvironment({ ...options, ...hooks });
  await env.machine.accelerator?.ready();
  const [description, weights] = [MODEL_FILE, WEIGHTS_FILE].map((name) => payloads[files.indexOf(name)]);
  const { model: saved } = decodeModel({ description: new TextDecoder().decode(description), weights }, 'the pickle');
  let scorer: Scorer | undefined;
  async function scoreAsJson(rows: Cell[][], columns: string[], threshold?: number): Promise<object | undefined> {
    scorer ??= await Scorer.create(saved, { machine: env.machine, sql: duckDbBatchSql });
    const scores = await scoreFewRows(scorer.withThreshold(threshold), rows, saved.timeZone, hooks.onWarning);
    return (
      scores && {
        names: scoreNames(
          columns,
          scorer.outputs.map(({ name }) => name),
        ),
        columns: scores,
      }
    );
  }
  opened.set(key, { model: await modelOf(saved, env), scoreRows: scoreAsJson });
  return {};
}

/** The result is undefined if the rows must be sent as Arrow after all. */
async function scoreRows(given: {
  key: number;
  rows: Cell[][];
  columns: string[];
  threshold?: number;
}): Promise<Reply> {
  return { result: await openModel(given.key).scoreRows?.(given.rows, given.columns, given.threshold) };
}

/** Only the scores go back. `columns` are all those of the caller's frame, whose names the scores must not take. */
async function score(
  { key, columns, options }: { key: number; columns: string[]; options: ScoreOptions },
  _hooks: Hooks,
  streams: Uint8Array[],
): Promise<Reply> {
  const [table, model] = [tableOf(streams), openModel(key).model];
  const scored = await model.transform(table, options);
  const added = scored.schema.names.slice(table.numCols).map(String);
  const scores = scored.selectAt(added.map((_, at) => table.numCols + at));
  return { result: scoreNames(columns, added), payloads: streamsOf(scores) };
}

async function save({ key, folder }: { key: number; folder: string }): Promise<Reply> {
  await openModel(key).model.save(folder);
  return {};
}

export const modelCalls = { load, open, score, scoreRows, save };
