import type { Field } from '../../data/batch/field.js';
import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { tableFields } from '../../data/etl/table-fields.js';
import { loadPipeline } from '../../data/pipeline-file/load.js';
import { runEmbedded } from '../../orchestration/embedded.js';
import { throwawayRun } from '../../orchestration/new-run.js';
import { prepareTable } from '../../workflows/etl.js';
import { etlJobOf } from '../../workflows/pipeline.js';

/** The columns of a data file, or of the last step of a YAML or TypeScript pipeline. */
export async function sampleFields(path: string, env: Environment): Promise<Field[]> {
  const given = /\.(ya?ml|[cm]?[jt]s)$/i.test(path) ? path : { sources: { data: { path } } };
  const job = etlJobOf(await loadPipeline(given, [], env.storage));
  const run = throwawayRun();
  return runEmbedded(env, run, async (steps) =>
    tableFields(await loadTable(await prepareTable(steps, { job, run }), env), env),
  );
}
