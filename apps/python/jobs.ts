// Each job's code is loaded when it is called, so that a process that only scores starts quickly.
import type { CommanderError } from 'commander';
import { storeOf } from '../../activities/environment.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { resolveUri } from '../../data/storage/uri.js';
import { EmberlineError } from '../../spec/errors.js';
import type { PipelineInput } from '../../spec/pipeline/index.js';
import type { ComputeOptions } from '../../spec/run/options.js';
import type { TrainFlags } from '../cli/commands/jobs.js';
import type { Terminal } from '../cli/output/terminal.js';
import type { RunOptions } from '../library/types.js';
import type { Hooks, Reply } from './call.js';

/** Python may have changed its working folder or set a key since this process started. */
async function enter({ folder, environment }: { folder: string; environment: NodeJS.ProcessEnv }): Promise<Reply> {
  process.chdir(folder);
  for (const name of Object.keys(process.env)) if (!Object.hasOwn(environment, name)) delete process.env[name];
  Object.assign(process.env, environment);
  return {};
}

async function read({ uri }: { uri: string }, hooks: Hooks): Promise<Reply> {
  return { payloads: [await createStorage(hooks).read(uri)] };
}

async function pipelineToTrain({ path, flags }: { path: string; flags: TrainFlags }): Promise<Reply> {
  const { pipelineOfData } = await import('../cli/commands/jobs.js');
  try {
    return { result: pipelineOfData(path, flags) };
  } catch (error) {
    if (!(error instanceof EmberlineError)) throw error;
    throw new EmberlineError(error.code, error.message.replace(/--(label|exclude)\b/g, '`$1`'));
  }
}

async function fit(
  { pipeline, options }: { pipeline: PipelineInput; options: ComputeOptions },
  hooks: Hooks,
  streams: Uint8Array[],
): Promise<Reply> {
  return (await import('./fit.js')).fitFrame(streams, pipeline, { ...options, ...hooks });
}

async function run(
  { pipeline, options }: { pipeline: PipelineInput | string; options: RunOptions },
  hooks: Hooks,
): Promise<Reply> {
  const result = await (await import('../library/run.js')).run(pipeline, { ...options, ...hooks });
  return { result: { result, store: storeOf(options) } };
}

/** A terminal that keeps what a command prints, and leaves progress and warnings to Python. */
async function withTerminal(hooks: Hooks, work: (terminal: Terminal) => Promise<unknown>): Promise<Reply> {
  const { createTerminal } = await import('../cli/output/terminal.js');
  const terminal = createTerminal(hooks.signal);
  const reply: Reply = {};
  const printJson = (value: unknown): void => {
    reply.result = value;
  };
  Object.assign(terminal.reporter, { progress: hooks.onProgress, warn: hooks.onWarning });
  await work({ ...terminal, printJson, answer: (_flags, json) => printJson(json) });
  return reply;
}

/** Runs a line of the `emberline` command that has --json in it. */
async function command({ line }: { line: string[] }, hooks: Hooks): Promise<Reply> {
  const { createProgram } = await import('../cli/program/index.js');
  return withTerminal(hooks, (terminal) =>
    createProgram(terminal, { writeErr() {} })
      .parseAsync(line, { from: 'user' })
      .catch((error: CommanderError) => {
        if (!String(error.code).startsWith('commander.')) throw error;
        throw new EmberlineError('BAD_CALL', error.message.replace(/^error: /, `emberline ${line[0]}: `));
      }),
  );
}

async function sql(
  { query, paths, out }: { query: string; paths: Record<string, string>; out: string },
  hooks: Hooks,
): Promise<Reply> {
  const { jobOfQuery } = await import('../../data/etl/query-sources.js');
  const { writeResult } = await import('../cli/commands/rows.js');
  const job = { ...(await jobOfQuery(query, process.cwd())), timeZone: 'UTC' };
  for (const [table, path] of Object.entries(paths)) {
    for (const [name, source] of Object.entries(job.sources)) {
      if (name.toLowerCase() === table.toLowerCase()) source.path = resolveUri(process.cwd(), path);
    }
  }
  return withTerminal(hooks, (terminal) => writeResult(job, out, { json: true }, terminal));
}

export const jobCalls = { enter, read, pipelineToTrain, fit, run, command, sql };
