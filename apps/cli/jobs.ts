import { createEnvironment, storeOf } from '../../activities/environment.js';
import { readModel } from '../../activities/read-model.js';
import { anchorReference, findModel } from '../../data/registry/reference.js';
import { nameFromPath } from '../../spec/names.js';
import type { PipelineInput } from '../../spec/pipeline.js';
import { AUTOMATIC_BOOSTING } from '../../spec/trees.js';
import { run } from '../library/run.js';
import type { DataFlags, Flags } from './flags.js';
import { summaryOf } from './summary.js';
import type { Terminal } from './terminal.js';

interface TrainFlags extends DataFlags {
  label: string;
  model?: string;
  name?: string;
  exclude?: string[];
  where?: string;
}

export async function runFile(pipeline: string | PipelineInput, flags: Flags, terminal: Terminal): Promise<void> {
  const result = await run(pipeline, { ...flags, ...terminal.hooks });
  if (flags.json) terminal.printJson(result);
  else terminal.print(summaryOf(result));
}

export function trainOnData(path: string, flags: TrainFlags, terminal: Terminal): Promise<void> {
  const { label, model: type = 'auto', where } = flags;
  const pipeline: PipelineInput = {
    name: flags.name ?? nameFromPath(path),
    sources: { data: { path, columns: flags.columns } },
    etl: where === undefined ? [] : [{ name: 'chosen', sql: `SELECT * FROM data WHERE (\n${where}\n)` }],
    split: { test: 0.2, seed: 42 },
    // The pipeline's own check refuses a type that does not exist.
    model: {
      type,
      ...(type.startsWith('GBT') ? AUTOMATIC_BOOSTING : {}),
      labelCol: label,
      excludeCols: flags.exclude,
    } as PipelineInput['model'],
  };
  return runFile(pipeline, flags, terminal);
}

export async function scoreData(
  reference: string,
  path: string,
  flags: DataFlags & { out: string },
  terminal: Terminal,
): Promise<void> {
  const { storage } = createEnvironment(flags);
  const { uri } = await findModel(storage, storeOf(flags), await anchorReference(storage, process.cwd(), reference));
  const { timeZone } = (await readModel(storage, uri)).model;
  const sources = { data: { path, columns: flags.columns } };
  await runFile({ name: 'score', sources, timeZone, score: { models: [uri], out: flags.out } }, flags, terminal);
}
