import type { Format, LoadedRows } from '../common/format.js';
import { withShortPages } from './column-sets.js';
import { inspectParquet } from './inspect.js';
import { openParquet } from './local-copy.js';
import { measureLongValues } from './long-values.js';
import { loadIfAlike, loadWholeFiles, openAll, parquetSql, parquetValues } from './many-files.js';

const LARGE_FOOTER = 2 ** 16;

export const parquetFormat: Format = {
  inspect: async (file, _source, env) => (await inspectParquet([file], env))[0],

  async load({ file, needs = [], firstRow, rows, unpacked }, reads, env, connection) {
    // Parquet's types need no check, so a column that is not wanted is not read at all.
    const wanted = reads.filter((read) => !read.checkOnly);
    const local = await openParquet(file, env, {
      footer: needs[0],
      selection: { fields: wanted.map((read) => read.field), rows: [firstRow, firstRow + rows] },
    });
    const footerSize = needs.reduce((bytes, range) => bytes + range[1] - range[0], 0);
    let staged: LoadedRows = {
      from: parquetSql([local.path], reads),
      where: `file_row_number >= ${firstRow} AND file_row_number < ${firstRow + rows}`,
      values: [],
      place: 'file_row_number',
      rejected: [],
      release: local.release,
    };
    try {
      // Every partition would otherwise parse the whole footer, at each of its queries.
      if (local.path === file.uri && footerSize > LARGE_FOOTER)
        await connection.run('SET SESSION parquet_metadata_cache = true');
      const values = wanted.map((read) => `c${read.field}`);
      staged = await withShortPages({ ...staged, values }, unpacked?.columnBytes ?? 0, connection, env);
      const longBytes = await measureLongValues(file.uri, staged, wanted, connection);
      return { ...staged, values: parquetValues(reads), longBytes };
    } catch (error) {
      await staged.release();
      throw error;
    }
  },

  async loadTogether(files, env, connection) {
    const local = await openAll(files, ({ partition }) => env.storage.open(partition.file));
    return loadIfAlike(local, connection, (paths) => loadWholeFiles(paths, files[0].reads, connection));
  },
};
