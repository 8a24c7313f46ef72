import { basename } from 'node:path';
import { createEnvironment } from '../../../activities/environment.js';
import { findNamed } from '../../../data/batch/field.js';
import { readManifest } from '../../../data/etl/manifest.js';
import { loadTable } from '../../../data/etl/table.js';
import { filesOf, htmlOf } from '../../../data/report/html.js';
import { resolveUri } from '../../../data/storage/uri.js';
import { EmberlineError } from '../../../spec/errors.js';
import { labelColOf } from '../../../spec/models/index.js';
import type { TableSummary } from '../../../spec/report/charts.js';
import type { ExplorePage } from '../../../spec/report/pages.js';
import { nameFromPath } from '../../../spec/text/names.js';
import { plural, quoted } from '../../../spec/text/wording.js';
import { IN_ANY_ORDER, prepareTable } from '../../../workflows/etl.js';
import { drawPlots, summarizeTable } from '../../../workflows/explore.js';
import { etlJobOf } from '../../../workflows/pipeline.js';
import type { DataFlags } from '../flags/common.js';
import { labelledLines, shownPath } from '../output/summary.js';
import type { Terminal } from '../output/terminal.js';
import { isPipelineFile, pipelineOrData, runOnScratchStore } from './open-table.js';

export async function explore(
  file: string,
  step: string | undefined,
  flags: DataFlags & { label?: string; out?: string },
  terminal: Terminal,
): Promise<void> {
  if (flags.out !== undefined && !/\.html?$/i.test(flags.out)) {
    throw new EmberlineError('BAD_CALL', `--out is ${quoted(flags.out)}, but the page is HTML. End its name in .html.`);
  }
  const env = createEnvironment({ ...flags, ...terminal.briefHooks });
  const pipeline = await pipelineOrData(file, flags, env);
  const job = etlJobOf(pipeline);
  const stem = step === undefined ? pipeline.name : `${pipeline.name}-${nameFromPath(step)}`;
  const out = resolveUri(process.cwd(), flags.out ?? `${stem}-explored.html`);

  const page = await runOnScratchStore(
    env,
    { date: flags.date, timeZone: job.timeZone },
    async (steps, run): Promise<ExplorePage> => {
      const read = (uri: string): Promise<TableSummary> => readManifest(env.storage, uri);
      const table = await prepareTable(steps, { job, table: step, needs: IN_ANY_ORDER, run });
      const { name, columns, files } = await loadTable(table, env);
      const label = flags.label ?? (pipeline.model && findNamed(columns, labelColOf(pipeline.model) ?? '')?.name);
      const lastName = pipeline.etl.at(-1)?.name ?? Object.keys(pipeline.sources)[0];
      const asked = pipeline.plots ?? [];
      const plots = asked.filter(({ from = lastName }) => from.toLowerCase() === name.toLowerCase());
      const summary = await read(await summarizeTable(steps, { table, plots, everyColumn: { label }, run }));
      const elsewhere = step === undefined ? asked.filter((plot) => !plots.includes(plot)) : [];
      const others = await Promise.all((await drawPlots(steps, { job, plots: elsewhere, run })).map(read));
      return {
        page: 'explore',
        ...summary,
        name: (await isPipelineFile(file)) ? `${pipeline.name} / ${name}` : basename(file),
        plots: [...summary.plots, ...others.flatMap((other) => other.plots)],
        files: filesOf(files),
        warnings: steps.warnings(),
      };
    },
  );
  await env.storage.write(out, await htmlOf(page));

  const columns = page.columns.map(({ chart, againstLabel, groupsAgainstLabel, usual, isTime, ...facts }) => facts);
  const lines = labelledLines([
    ['Table', `${plural(page.rows, 'row')}, ${plural(page.width, 'column')}`],
    ['Page', shownPath(out)],
  ]);
  terminal.answer(flags, { page: out, rows: page.rows, columns }, lines);
}
