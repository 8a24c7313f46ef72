import type {
  EtlCheck,
  PagesRequest,
  TableRef,
  TableRequest,
  TaskList,
  TrainingSetRef,
} from '../activities/etl/interface.js';
import type { SplitSpec } from '../spec/pipeline/etl.js';
import type { Steps } from './steps.js';

async function runTasks(
  steps: Steps,
  activity: 'inspectInput' | 'storePiece' | 'writePages',
  input: TaskList,
): Promise<void> {
  const [task, unit] = activity === 'inspectInput' ? ['inspect', 'files'] : ['etl', 'partitions'];
  if (input.count > 0) await steps.fanOut({ activity, input, count: input.count, task, unit: input.unit ?? unit });
}

/** Runs the SQL steps that need rows of several partitions. The row-wise ones after them run when the table is read. */
export async function prepareTable(steps: Steps, request: TableRequest): Promise<TableRef> {
  const { activities } = steps;
  const { run } = request;
  const inputs = await activities.listInputs(request);
  await runTasks(steps, 'inspectInput', inputs);
  const { uri: plan, stages, lenient } = await activities.planTable({ ...request, inputs });
  for (let stage = 0; stage < stages; stage++) {
    await runTasks(steps, 'storePiece', await activities.startStage({ plan, stage, run }));
    await activities.finishStage({ plan, stage });
  }
  // `lenient` counts the partitions whose bad rows are skipped. Those rows are saved with the run.
  if (lenient > 0) {
    await steps.fanOut({
      activity: 'fileRejectedRows',
      input: { plan, run },
      count: lenient,
      task: 'rejects',
      unit: 'partitions',
    });
  }
  return activities.finishTable({ plan, run });
}

/** Inspects every source, and binds every step and the split. It runs no SQL on the data. */
export async function checkEtl(
  steps: Steps,
  request: TableRequest & { split?: SplitSpec; labelCol?: string },
): Promise<EtlCheck> {
  const inputs = await steps.activities.listInputs({ ...request, everything: true });
  await runTasks(steps, 'inspectInput', inputs);
  return steps.activities.checkTables({ ...request, inputs });
}

export async function writeTrainingPages(steps: Steps, request: PagesRequest): Promise<TrainingSetRef> {
  const { activities } = steps;
  if (request.split?.stratify) await runTasks(steps, 'storePiece', await activities.startStrata(request));
  const pages = await activities.startPages(request);
  await runTasks(steps, 'writePages', pages);
  return activities.finishPages({ pages, run: request.run });
}
