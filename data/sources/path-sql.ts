import { sqlText } from '../duckdb/quote.js';

/** DuckDB takes every path for a glob. */
export function pathSql(path: string): string {
  return sqlText(path.replace(/[*?[]/g, '[$&]'));
}
