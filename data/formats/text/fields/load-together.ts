import type { Environment } from '../../../environment.js';
import { holdFiles } from '../../../storage/held-files.js';
import type { FileReads, LoadedRows } from '../../common/format.js';
import type { RejectedRow } from '../../common/profile.js';
import { type StagingChunk, stagingChunk, withStagingFile } from '../../parquet/staging-file.js';
import { stagedValues, stagingColumns } from './convert.js';
import { PartitionConverter, partitionWindows } from './load-delimited.js';

/** DuckDB gives a chunk for each row group, however short, so the pages of many files share one. */
const ROW_GROUP_ROWS = 2 ** 15;

/** Converts small delimited files, each in its own dialect, into one staging file. */
export async function loadDelimitedTogether(files: FileReads[], given: Environment): Promise<LoadedRows> {
  const stored = files.map(({ partition }) => partition.file);
  const env = { ...given, storage: await holdFiles(given.storage, stored) };
  const columns = stagingColumns(files[0].reads);
  const rejected: RejectedRow[][] = [];
  const staged = await withStagingFile([...columns, { type: 'INTEGER' }, { type: 'INTEGER' }], async (staging) => {
    let group: StagingChunk[] = [];
    let held = 0;
    const flush = (): void => {
      staging.addRowGroup(held, group);
      [group, held] = [[], 0];
    };
    for (const [index, { partition, reads }] of files.entries()) {
      const converter = new PartitionConverter(partition, reads);
      for await (const window of partitionWindows(partition, env)) {
        const [rows, chunks] = converter.rowGroupOf(window);
        if (rows === 0) continue;
        chunks.push(stagingChunk(rows, [null], new Int32Array(rows).fill(index)));
        for (const [column, { parts, values }] of chunks.entries()) {
          group[column] ??= { parts: [], values: 0 };
          // The pages are in the window's memory, which is about to be freed.
          group[column].parts.push(Buffer.concat(parts));
          group[column].values += values;
        }
        held += rows;
        if (held >= ROW_GROUP_ROWS) flush();
      }
      rejected.push(converter.rejected);
    }
    flush();
  });
  const place = `c${columns.length}`;
  return {
    ...staged,
    where: rejected.some((rows) => rows.length > 0) ? `${place} >= 0` : undefined,
    values: stagedValues(files[0].reads),
    place: `${place}::BIGINT`,
    fileIndex: `c${columns.length + 1}`,
    rejected: rejected.flat(),
  };
}
