import {
  ScheduleAlreadyRunning,
  type ScheduleDescription,
  type ScheduleHandle,
  ScheduleNotFoundError,
  type ScheduleOverlapPolicy,
} from '@temporalio/client';
import { EmberlineError } from '../../spec/errors.js';
import type { PipelineRequest } from '../../spec/run/requests.js';
import { durationText } from '../../spec/text/duration.js';
import { quoted } from '../../spec/text/wording.js';
import { clockChangeWarnings } from './clock-changes.js';
import type { Temporal } from './connect.js';
import { RUN_WORKFLOWS } from './contract.js';
import { requireSmall } from './settings.js';

const POLICIES = {
  skip: 'SKIP',
  queue: 'BUFFER_ONE',
  cancel: 'CANCEL_OTHER',
  allow: 'ALLOW_ALL',
} satisfies Record<string, ScheduleOverlapPolicy>;
const FIRINGS_SHOWN = 5;

export type Overlap = keyof typeof POLICIES;

export interface NewSchedule {
  name: string;
  request: PipelineRequest;
  when: { cron: string; timeZone: string } | { everyMs: number };
  /** A firing runs the pipeline only if its input files differ from those of the last run that succeeded. */
  onChange: boolean;
  /** A firing runs the pipeline only if batch scoring has found drift from its model since then. */
  onDrift?: boolean;
  /** A firing runs the pipeline only if an evaluation of its model has missed a floor since then. */
  onMetricDrop?: boolean;
  overlap: Overlap;
  /** How late a firing may be made up for, after the server was down. */
  catchUpMs: number;
  paused: boolean;
}

export interface ScheduleSummary {
  name: string;
  when: string;
  paused: boolean;
  /** In ISO 8601. */
  next: string[];
  last?: { time: string; workflowId: string };
}

function workflowOf({ onChange, onDrift, onMetricDrop }: NewSchedule): string {
  if (onMetricDrop) return 'runPipelineIfMetricDropped';
  if (onDrift) return 'runPipelineIfDrifted';
  return onChange ? 'runPipelineIfChanged' : 'runPipeline';
}

function whenText({ when, onChange, onDrift, onMetricDrop }: NewSchedule): string {
  const text = 'cron' in when ? `${when.cron} in ${when.timeZone}` : `every ${durationText(when.everyMs)}`;
  if (onMetricDrop) return `${text}, if an evaluation has missed a floor`;
  if (onDrift) return `${text}, if scoring has found drift`;
  return onChange ? `${text}, if the input has changed` : text;
}

function summaryOf({ scheduleId, memo, state, info }: ScheduleDescription): ScheduleSummary {
  const last = info.recentActions.at(-1);
  return {
    name: scheduleId,
    when: typeof memo?.when === 'string' ? memo.when : 'set elsewhere',
    paused: state.paused,
    next: state.paused ? [] : info.nextActionTimes.slice(0, FIRINGS_SHOWN).map((time) => time.toISOString()),
    last: last && { time: last.scheduledAt.toISOString(), workflowId: last.action.workflow.workflowId },
  };
}

export async function createSchedule(
  { client, settings }: Temporal,
  schedule: NewSchedule,
): Promise<ScheduleSummary & { warnings: string[] }> {
  const { name, request, when, overlap, catchUpMs, paused } = schedule;
  requireSmall(request, 'The pipeline');
  const handle = await client.schedule
    .create({
      scheduleId: name,
      spec:
        'cron' in when
          ? { cronExpressions: [when.cron], timezone: when.timeZone }
          : { intervals: [{ every: when.everyMs }] },
      action: {
        type: 'startWorkflow',
        workflowType: workflowOf(schedule),
        workflowId: name,
        taskQueue: settings.taskQueue,
        args: [request],
      },
      policies: { overlap: POLICIES[overlap], catchupWindow: catchUpMs },
      state: { paused },
      memo: { when: whenText(schedule) },
    })
    .catch((error: unknown) => {
      // The SDK throws a TypeError when the server cannot parse a schedule's spec.
      if (error instanceof TypeError) {
        const mend = 'A cron expression gives minute, hour, day, month and weekday, as in "30 2 * * *".';
        throw new EmberlineError(
          'BAD_CALL',
          `Temporal cannot read ${quoted(whenText(schedule))}: ${error.message}. ${mend}`,
        );
      }
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
      throw new EmberlineError(
        'BAD_CALL',
        `There is a schedule ${quoted(name)} already. Delete it, or give another --name.`,
      );
    });
  const description = await handle.describe();
  if (!paused && description.info.nextActionTimes.length === 0) {
    await handle.delete();
    throw new EmberlineError(
      'BAD_CALL',
      `The schedule ${whenText(schedule)} would never fire. Check its day and month.`,
    );
  }
  const calendars = description.raw.schedule?.spec?.structuredCalendar ?? [];
  const warnings = calendars.flatMap((calendar) =>
    'cron' in when ? clockChangeWarnings(calendar, when.timeZone, Date.now()) : [],
  );
  return { ...summaryOf(description), warnings };
}

async function describe(handle: ScheduleHandle): Promise<ScheduleDescription | undefined> {
  const description = await handle.describe().catch((error: unknown) => {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  });
  // The namespace may hold other programs' schedules, which are not ours to show or touch.
  return description && RUN_WORKFLOWS.includes(description.action.workflowType) ? description : undefined;
}

export async function listSchedules({ client }: Temporal): Promise<ScheduleSummary[]> {
  const summaries: ScheduleSummary[] = [];
  for await (const { scheduleId, action } of client.schedule.list()) {
    if (action && !RUN_WORKFLOWS.includes(action.workflowType)) continue;
    // A listing lags behind changes.
    const description = await describe(client.schedule.getHandle(scheduleId));
    if (description) summaries.push(summaryOf(description));
  }
  return summaries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export type ScheduleChange = 'pause' | 'resume' | 'trigger' | 'delete';

export async function changeSchedule({ client }: Temporal, name: string, change: ScheduleChange): Promise<void> {
  const handle = client.schedule.getHandle(name);
  const description = await describe(handle);
  if (!description) {
    throw new EmberlineError(
      'NOT_FOUND',
      `There is no schedule ${quoted(name)}. \`emberline schedule list\` shows those there are.`,
    );
  }
  if (change === 'pause') await handle.pause('Paused by emberline');
  else if (change === 'resume') await handle.unpause('Resumed by emberline');
  else if (change === 'delete') await handle.delete();
  // A run that was asked for waits for one that is going, and is never dropped.
  else await handle.trigger(description.policies.overlap === 'SKIP' ? 'BUFFER_ONE' : description.policies.overlap);
}
