import { withSession } from '../../duckdb/session.js';
import type { Format } from '../format.js';
import { pathSql } from '../parquet/parquet.js';

const readSql = (path: string): string => `read_csv(${pathSql(path)}, sample_size = -1, hive_partitioning = false)`;

export const delimitedFormat: Format = {
  async inspect(file, _source, env) {
    const local = await env.storage.open(file);
    return withSession({ signal: env.signal }, async (connection) => {
      const schema = (await connection.runAndReadAll(`DESCRIBE FROM ${readSql(local.path)}`)).getRows();
      const [[rows]] = (await connection.runAndReadAll(`SELECT count(*) FROM ${readSql(local.path)}`)).getRows();
      return {
        columns: schema.map(([name, type], field) => ({ name: String(name), field, type: String(type) })),
        pieces: rows ? [{ start: 0, end: file.bytes, firstRow: 0, rows: Number(rows) }] : [],
        warnings: [],
      };
    }).finally(local.release);
  },

  async stage({ file }, reads, env) {
    const local = await env.storage.open(file);
    const aliases = Array.from({ length: Math.max(0, ...reads.map((read) => read.field)) + 1 }, (_, at) => `c${at}`);
    return {
      from: `(SELECT *, row_number() OVER () - 1 AS __place FROM ${readSql(local.path)} AS part(${aliases}))`,
      values: reads.map((read) => `c${read.field}`),
      place: '__place',
      rejected: [],
      release: local.release,
    };
  },
};
