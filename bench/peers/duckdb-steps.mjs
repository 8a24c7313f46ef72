// One bare DuckDB, as a whole process: node duckdb-steps.mjs JOB.json. Each output is one query, written to Parquet.
import { readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';

const { sources, etl, outputs, threads, memory } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const instance = await DuckDBInstance.create(':memory:', { threads: String(threads), memory_limit: memory });
const connection = await instance.connect();
await connection.run('SET preserve_insertion_order = false');
for (const [name, { path }] of Object.entries(sources))
  await connection.run(`CREATE VIEW ${name} AS FROM read_parquet('${path}/*.parquet')`);
for (const { name, sql } of etl) await connection.run(`CREATE VIEW ${name} AS ${sql}`);
for (const { from, out, sort } of outputs)
  await connection.run(`COPY (FROM ${from} ${sort ? 'ORDER BY ALL' : ''}) TO '${out}.parquet'`);
