import { storeOf } from '../../../activities/environment.js';
import { evaluationPipeline } from '../../../activities/run/prepare.js';
import { anchorReference } from '../../../data/registry/reference.js';
import { createStorage } from '../../../data/storage/create-storage.js';
import type { MeasureInput } from '../../../spec/pipeline/evaluate.js';
import type { DataFlags } from '../flags/common.js';
import type { JobFlags } from '../flags/temporal.js';
import type { Terminal } from '../output/terminal.js';
import { runFile } from './jobs.js';

interface EvaluateFlags extends DataFlags, JobFlags, Pick<MeasureInput, 'by' | 'period' | 'threshold'> {
  label?: string;
  weight?: string;
  floor?: MeasureInput['floors'];
}

export async function evaluate(
  reference: string,
  path: string,
  flags: EvaluateFlags,
  terminal: Terminal,
): Promise<void> {
  const { label: labelCol, weight: weightCol, floor: floors, by, period, threshold, columns } = flags;
  const storage = createStorage(terminal.hooks);
  const model = await anchorReference(storage, process.cwd(), reference);
  const spec = { model, labelCol, weightCol, by, period, threshold, floors };
  await runFile(await evaluationPipeline(spec, { path, columns }, storeOf(flags), storage), flags, terminal);
}
