import { withTemporal } from '../../../orchestration/temporal/connect.js';
import { warnIfNoWorker } from '../../../orchestration/temporal/runs.js';
import {
  changeSchedule,
  createSchedule,
  listSchedules,
  type NewSchedule,
  type Overlap,
  type ScheduleChange,
} from '../../../orchestration/temporal/schedules.js';
import { EmberlineError } from '../../../spec/errors.js';
import { durationMs } from '../../../spec/text/duration.js';
import { MODEL_NAME } from '../../../spec/text/names.js';
import { quoted } from '../../../spec/text/wording.js';
import { pipelineRequest } from '../../library/on-temporal.js';
import type { Flags } from '../flags/common.js';
import { type TemporalFlags, temporalOptionsOf } from '../flags/temporal.js';
import { plainTable } from '../output/table.js';
import type { Terminal } from '../output/terminal.js';

type CommonFlags = Flags & TemporalFlags;

interface CreateFlags extends CommonFlags {
  cron?: string;
  every?: string;
  onChange?: boolean;
  onDrift?: boolean;
  onMetricDrop?: boolean;
  timeZone?: string;
  name?: string;
  overlap: Overlap;
  catchUp: string;
  paused?: boolean;
  shards?: number;
}

const DONE = { pause: 'paused', resume: 'resumed', trigger: 'triggered', delete: 'deleted' };
/** Temporal takes no shorter window. */
const LEAST_CATCH_UP_SECONDS = 10;

function refusal(message: string): EmberlineError {
  return new EmberlineError('BAD_CALL', message);
}

function whenOf(flags: CreateFlags, pipelineZone: string): NewSchedule['when'] {
  const { cron, every, onChange, onDrift, onMetricDrop, timeZone } = flags;
  if (cron === undefined) {
    if (every === undefined && !onChange && !onDrift && !onMetricDrop)
      throw refusal('Say when it runs: give --cron, --every, --on-change, --on-drift or --on-metric-drop.');
    if (timeZone !== undefined) throw refusal('--time-zone is for --cron. An interval is the same in every zone.');
    return { everyMs: durationMs(every ?? '5m', '--every') };
  }
  try {
    return {
      cron,
      timeZone: new Intl.DateTimeFormat('en', { timeZone: timeZone ?? pipelineZone }).resolvedOptions().timeZone,
    };
  } catch {
    throw refusal(`There is no time zone ${quoted(timeZone ?? pipelineZone)}. Give one such as UTC or Europe/Paris.`);
  }
}

function shownTime(time: string | undefined, timeZone = 'UTC'): string {
  return time === undefined ? '' : `${new Date(time).toLocaleString('sv-SE', { timeZone })} ${timeZone}`;
}

export async function create(file: string, flags: CreateFlags, terminal: Terminal): Promise<void> {
  const request = await pipelineRequest(file, flags);
  const { name = request.pipeline.name, overlap, onChange = false, onDrift, onMetricDrop, paused = false } = flags;
  if ((onDrift || onMetricDrop) && !request.pipeline.model) {
    throw refusal(`${onDrift ? '--on-drift' : '--on-metric-drop'} retrains, so it needs a pipeline with a model.`);
  }
  if (!MODEL_NAME.test(name)) throw refusal('--name may hold only letters, digits, ".", "_" and "-", at most 100.');
  const when = whenOf(flags, request.pipeline.timeZone);
  const catchUpMs = durationMs(flags.catchUp, '--catch-up', LEAST_CATCH_UP_SECONDS);
  const schedule = { name, request, when, onChange, onDrift, onMetricDrop, overlap, catchUpMs, paused };
  const created = await withTemporal(temporalOptionsOf(flags), async (temporal) => {
    const summary = await createSchedule(temporal, schedule);
    await warnIfNoWorker(temporal, terminal.reporter);
    return summary;
  });
  for (const warning of created.warnings) terminal.reporter.warn(warning);
  if (flags.json) return terminal.printJson(created);
  const next = created.next.map((time) => `  ${shownTime(time, 'cron' in when ? when.timeZone : 'UTC')}\n`);
  terminal.print(`Scheduled ${name}: ${created.when}. ${paused ? 'It is paused.' : 'Next:'}\n${next.join('')}`);
}

export async function list(flags: CommonFlags, terminal: Terminal): Promise<void> {
  const schedules = await withTemporal(temporalOptionsOf(flags), listSchedules);

  const rows = schedules.map(({ name, when, paused, next, last }) => [
    name,
    when,
    paused ? 'paused' : shownTime(next[0]),
    shownTime(last?.time),
  ]);
  const table = plainTable(['name', 'when', 'next', 'last'], rows);
  terminal.answer(flags, schedules, rows.length > 0 ? table : 'There are no schedules.\n');
}

export async function change(name: string, how: ScheduleChange, flags: CommonFlags, terminal: Terminal): Promise<void> {
  await withTemporal(temporalOptionsOf(flags), (temporal) => changeSchedule(temporal, name, how));
  terminal.answer(flags, { name, status: DONE[how] }, `The schedule ${name} was ${DONE[how]}.\n`);
}
