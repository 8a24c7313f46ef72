import { createEnvironment } from '../../../activities/environment.js';
import type { EtlJob, TableRequest } from '../../../activities/etl/interface.js';
import { firstRows } from '../../../data/etl/first-rows.js';
import { jobOfQuery } from '../../../data/etl/query-sources.js';
import { loadTable } from '../../../data/etl/table.js';
import { resolveUri } from '../../../data/storage/uri.js';
import { EmberlineError } from '../../../spec/errors.js';
import { plural } from '../../../spec/text/wording.js';
import { prepareTable } from '../../../workflows/etl.js';
import { writeTable, writingNeeds } from '../../../workflows/outputs.js';
import { etlJobOf } from '../../../workflows/pipeline.js';
import type { DataFlags, Flags } from '../flags/common.js';
import { type OutputFlags, writeSettingsOf } from '../flags/output.js';
import { labelledLines, outputLine } from '../output/summary.js';
import { textTable } from '../output/table.js';
import type { Terminal } from '../output/terminal.js';
import { pipelineOrData, runOnScratchStore } from './open-table.js';

export async function show(
  file: string,
  step: string | undefined,
  flags: DataFlags & { limit: number },
  terminal: Terminal,
): Promise<void> {
  const pipeline = await pipelineOrData(file, flags, createEnvironment(flags));
  await printRows({ job: etlJobOf(pipeline), table: step }, flags.limit, flags, terminal);
}

interface SqlFlags extends Flags, OutputFlags {
  limit?: number;
  out?: string;
}

export async function writeResult(job: EtlJob, out: string, flags: SqlFlags, terminal: Terminal): Promise<void> {
  if (flags.limit !== undefined)
    throw new EmberlineError('BAD_CALL', '--limit is for printing. With --out, put LIMIT in the query.');
  if (out === '') throw new EmberlineError('BAD_CALL', '--out is empty text. Give a file, a folder or a URL.');
  const env = createEnvironment({ ...flags, ...terminal.briefHooks });
  const request = { ...writeSettingsOf(flags), out: resolveUri(process.cwd(), out), models: [], prefix: '' };
  const written = await runOnScratchStore(env, { date: flags.date, timeZone: job.timeZone }, async (steps, run) =>
    writeTable(steps, {
      ...request,
      table: await prepareTable(steps, { job, needs: writingNeeds(request), run }),
      run,
    }),
  );
  if (flags.json) terminal.printJson(written);
  else terminal.print(labelledLines([outputLine(written)]));
}

export async function sql(query: string, flags: SqlFlags, terminal: Terminal): Promise<void> {
  const job = { ...(await jobOfQuery(query, process.cwd())), timeZone: 'UTC' };
  if (flags.out !== undefined) return writeResult(job, flags.out, flags, terminal);
  if (Object.keys(writeSettingsOf(flags)).length > 0)
    throw new EmberlineError(
      'BAD_CALL',
      'Flags such as --format and --mode say how to write the result. Add --out PATH.',
    );
  const limit = flags.limit ?? (process.stdout.isTTY && !flags.json ? 100 : Number.POSITIVE_INFINITY);
  await printRows({ job }, limit, flags, terminal);
}

export async function printRows(
  request: Omit<TableRequest, 'run'>,
  limit: number,
  flags: Flags,
  terminal: Terminal,
): Promise<void> {
  const env = createEnvironment({ ...flags, ...terminal.briefHooks });
  await runOnScratchStore(env, { date: flags.date, timeZone: request.job.timeZone }, async (steps, run) => {
    const needs = { order: Number.isFinite(limit) ? limit + 1 : true, identity: false };
    const table = await loadTable(await prepareTable(steps, { ...request, needs, run }), env);
    const rows = await firstRows(table, limit + 1, flags.json ? 'json' : 'text', env);
    const shown = rows.slice(0, limit);
    if (flags.json) {
      const keys = table.columns.map(({ name }) => JSON.stringify(name));
      const objects = shown.map((row) => `{${row.map((value, at) => `${keys[at]}:${value ?? 'null'}`).join(',')}}`);
      terminal.print(`[${objects.join(',\n')}]\n`);
    } else {
      const count =
        rows.length > limit ? `The first ${plural(limit, 'row')}; --limit shows more.` : plural(rows.length, 'row');
      terminal.print(`${textTable(table.columns, shown)}${count}\n`);
    }
  });
}
