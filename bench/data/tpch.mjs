import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const TPCH_TABLES = ['lineitem', 'orders', 'partsupp', 'part', 'customer', 'supplier', 'nation', 'region'];

export const TPCH_QUERIES = readFileSync(new URL('tpch.sql', import.meta.url), 'utf8')
  .replace(/^--.*\n/gm, '')
  .split(';')
  .map((query) => query.trim())
  .filter(Boolean);

/** Writes a folder of Parquet files for each table, with the tpchgen-cli that is installed beside `python`. */
export function generateTpch(python, folder, scale, parts) {
  const flags = ['parquet', '--scale-factor', scale, '--parts', parts, '--output-dir', folder];
  execFileSync(join(dirname(python), 'tpchgen-cli'), flags.map(String), { stdio: ['ignore', 'ignore', 'pipe'] });
}
