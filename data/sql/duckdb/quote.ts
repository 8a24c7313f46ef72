export function sqlName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function sqlText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A path as an SQL string, with wildcards escaped because DuckDB treats every path as a glob. */
export function pathSql(path: string): string {
  return sqlText(path.replace(/[*?[]/g, '[$&]'));
}

/** SQL for the one of `values` at `index`, which is SQL for a number from 0. It is not needed if all are the same. */
export function pickSql(values: readonly (string | number)[], index: string | undefined): string {
  return values.every((value) => value === values[0]) ? String(values[0]) : `[${values.join(', ')}][${index} + 1]`;
}
