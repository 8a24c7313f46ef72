import type { EtlJob, TableNeeds, TableRef } from '../activities/etl/interface.js';
import type { ScoreRequest } from '../activities/score/interface.js';
import type { OutputSpec, WriteSettings } from '../spec/pipeline/outputs.js';
import type { WrittenOutput } from '../spec/run/result.js';
import type { RunRef } from '../spec/run/run-ref.js';
import { plural } from '../spec/text/wording.js';
import { prepareTable } from './etl.js';
import type { Journal } from './journal.js';
import { redoOnDamage } from './redo.js';
import { scoreTable } from './score.js';
import type { Steps } from './steps.js';

export function writingNeeds({ sort = true }: WriteSettings): TableNeeds {
  return { order: sort, identity: false };
}

export async function writeTable(steps: Steps, request: ScoreRequest): Promise<WrittenOutput> {
  const { rows, outputs } = await scoreTable(steps, request);
  const [{ uri, format, version }] = outputs;
  return { out: uri, format, mode: request.mode ?? 'overwrite', rows, version };
}

/** Every table is prepared and every output checked before the first is written. `largest` read the most rows. */
export async function writeOutputs(
  steps: Steps,
  job: EtlJob,
  specs: OutputSpec[],
  firstRun: RunRef,
  journal: Journal,
): Promise<{ outputs: WrittenOutput[]; largest: TableRef }> {
  // It outlives a redo, so that no output is appended twice.
  const outputs: WrittenOutput[] = [];
  const work = async (run: RunRef): Promise<TableRef[]> => {
    const tables = new Map<string, TableRef>();
    const requests: ScoreRequest[] = [];
    for (const [at, { from, ...settings }] of specs.entries()) {
      const needs = writingNeeds(settings);
      const key = JSON.stringify([from, needs]);
      const table = tables.get(key) ?? (await prepareTable(steps, { job, table: from, needs, run }));
      tables.set(key, table);
      requests.push({ ...settings, table, models: [], prefix: `outputs.${at}.`, run });
    }
    if (requests.length > 1) await steps.activities.checkOutputs(requests.slice(outputs.length));
    for (let at = outputs.length; at < requests.length; at++) {
      const written = await writeTable(steps, requests[at]);
      outputs.push({ from: specs[at].from, ...written });
      journal.log(`Wrote ${plural(written.rows, 'row')} to ${written.out}`, { outputs });
      await journal.save();
    }
    return [...tables.values()];
  };
  const tables = await journal.timed('etl', () => redoOnDamage(firstRun, (message) => journal.log(message), work));
  return { outputs, largest: tables.reduce((most, table) => (table.rows.read > most.rows.read ? table : most)) };
}
