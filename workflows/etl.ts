import type {
  EtlCheck,
  PagesRequest,
  StageTasks,
  TableNeeds,
  TableRef,
  TableRequest,
  TaskList,
  TrainingSetRef,
} from '../activities/etl/interface.js';
import type { SplitSpec } from '../spec/pipeline/etl.js';
import type { RunRef } from '../spec/run/run-ref.js';
import type { Steps } from './steps.js';

/** What a fit or a summary needs of its table. */
export const IN_ANY_ORDER: TableNeeds = { order: false, identity: true };

async function runTasks(
  steps: Steps,
  activity: 'inspectInput' | 'storePiece' | 'writePages',
  input: TaskList,
): Promise<void> {
  const [task, unit] = activity === 'inspectInput' ? ['inspect', 'files'] : ['etl', 'partitions'];
  if (input.count > 0) await steps.fanOut({ activity, input, count: input.count, task, unit: input.unit ?? unit });
}

/** Runs rounds of tasks until the plan needs no more. Gives the last reply, which has no tasks. */
async function runRounds(
  steps: Steps,
  request: { plan: string; needs?: TableNeeds; run: RunRef },
): Promise<StageTasks> {
  let tasks: StageTasks | undefined;
  do {
    tasks = await steps.activities.startStage({ ...request, after: tasks?.id });
    await runTasks(steps, 'storePiece', tasks);
  } while (tasks.id !== undefined);
  return tasks;
}

/** Moves the rows that joins, windows and groupings need. What is left of the SQL runs when the table is read. */
export async function prepareTable(
  steps: Steps,
  { needs, ...request }: TableRequest & { needs?: TableNeeds },
): Promise<TableRef> {
  const { activities } = steps;
  const { run } = request;
  const inputs = await activities.listInputs(request);
  await runTasks(steps, 'inspectInput', inputs);
  const { uri, stages, lenient } = await activities.planTable({ ...request, inputs });
  let last: StageTasks | undefined;
  for (let stage = 0; stage < stages; stage++) {
    last = await runRounds(steps, { plan: uri, needs, run });
    if (!last.isLast) await activities.finishStage({ plan: uri, stage });
  }
  const plan = last?.isLast ? last.uri : uri;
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
  return { ...(await activities.finishTable({ plan, run })), ...(last?.isUnordered && { unorderedPlan: uri }) };
}

/** The same rows in their documented order. The work that gave them their identity is not done again. */
export async function putInOrder(steps: Steps, table: TableRef, run: RunRef): Promise<TableRef> {
  if (table.unorderedPlan === undefined) return table;
  const { uri } = await runRounds(steps, { plan: table.unorderedPlan, run });
  return steps.activities.finishTable({ plan: uri, run });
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
