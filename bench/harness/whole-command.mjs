import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { emberlineCommand } from './ours.mjs';

/** The whole command with an empty cache, on the pipeline that `pipelineOf(job)` gives. */
export function wholeCommand(pipelineOf) {
  return {
    async command(job) {
      writeFileSync(join(job.scratch, 'pipeline.json'), JSON.stringify(await pipelineOf(job)));
      return emberlineCommand('run', 'pipeline.json', '--store', 'store', '--threads', job.threads, '--json');
    },
    async read(stdout, { scratch }) {
      const [[scored]] = await query('SELECT count(prediction) FROM read_parquet($1, union_by_name = true)', [
        join(scratch, 'scores/**/*.parquet'),
      ]);
      const { metrics, rows } = JSON.parse(stdout);
      const quality = metrics ? { areaUnderROC: metrics.areaUnderROC } : {};
      return { rows: rows.read, quality, counts: { scored: Number(scored) } };
    },
  };
}
