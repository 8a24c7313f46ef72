/** The rows of one DuckDB statement. One thread keeps a seeded sample the same on every machine. */
export async function query(sql, values) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  const rows = (await connection.runAndReadAll(sql, values)).getRowsJS();
  connection.closeSync();
  instance.closeSync();
  return rows;
}
