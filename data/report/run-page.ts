import type { Rejection, RunPage } from '../../spec/report/pages.js';
import type { RunRecord } from '../../spec/run/record.js';
import type { Tuning } from '../../spec/run/result.js';
import { reportUri } from '../history/records.js';
import type { RejectedRow } from '../sources/index.js';
import { readIfExists } from '../storage/read-if-exists.js';
import type { Storage } from '../storage/storage.js';
import { filesOf, pageIn } from './html.js';
import { settingsShown } from './settings.js';

const MOST_REJECTIONS = 10;
const REJECTED_BYTES_READ = 2 ** 16;
const LONGEST_VALUE = 100;

/** A search may try several statements for a SQLTransformer. Each goes by a number, in the order first tried. */
function withoutSql(tuning: Tuning): Tuning {
  const numbers = new Map<unknown, number>();
  const shown = ([key, value]: [string, unknown]): [string, unknown] => {
    if (!key.endsWith('.statement')) return [key, value];
    if (!numbers.has(value)) numbers.set(value, numbers.size + 1);
    return [key, `statement ${numbers.get(value)}`];
  };
  const trials = tuning.trials.map((trial) => ({
    ...trial,
    params: Object.fromEntries(Object.entries(trial.params).map(shown)),
  }));
  return { ...tuning, trials };
}

/** As much of a run's report as its record can tell. */
export function runPageOf(record: RunRecord): RunPage {
  const { formatVersion, pipeline, inputs, log, roc, modelSettings, ...shown } = record;
  return {
    page: 'run',
    name: pipeline.name,
    ...shown,
    tuning: shown.tuning && withoutSql(shown.tuning),
    files: inputs && filesOf(inputs),
    ...settingsShown(record),
  };
}

/** A run that is going, or that was killed, has no report yet, and shows what its record holds. */
export async function storedRunPage(storage: Storage, store: string, record: RunRecord): Promise<RunPage> {
  const uri = reportUri({ store, id: record.runId });
  const report = await readIfExists(storage, uri);
  // Earlier releases wrote the settings from before tuning into a report.
  return report ? { ...(pageIn(report, uri) as RunPage), ...settingsShown(record) } : runPageOf(record);
}

/** The first few of the rows that a run set aside in `folder`. */
export async function firstRejections(storage: Storage, folder: string): Promise<Rejection[]> {
  const rows: RejectedRow[] = [];
  for (const file of (await storage.list(folder)).slice(0, MOST_REJECTIONS)) {
    if (rows.length === MOST_REJECTIONS) break;
    const text = new TextDecoder().decode(await storage.readRange(file, 0, Math.min(file.bytes, REJECTED_BYTES_READ)));
    const wholeLines = text.split('\n').slice(0, -1);
    rows.push(...wholeLines.slice(0, MOST_REJECTIONS - rows.length).map((line) => JSON.parse(line) as RejectedRow));
  }
  return rows.map(({ file, row, line, column, value, reason }) => {
    return { file, row, line, column, value: value?.slice(0, LONGEST_VALUE) ?? null, reason };
  });
}
