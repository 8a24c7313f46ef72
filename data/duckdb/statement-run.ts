import { machineWith } from '../../kernels/wasm/machine.js';
import { ROW_KEY } from '../../spec/columns.js';
import type { Batch, Column, NumberColumn } from '../batch/column.js';
import type { Field } from '../batch/field.js';
import { rowsToBatch } from '../batch/rows.js';
import { takeColumn } from '../batch/take.js';
import { withTable } from '../etl/sql/bind.js';
import { explainRunError } from '../etl/sql/errors.js';
import { BatchTable, sqlTypeOfField } from './append-batch.js';
import { sqlName } from './quote.js';
import { readBatches } from './read-batches.js';
import { withSealedConnection } from './session.js';
import { PLACE, planStatement } from './statement-plan.js';

const KEY: Field = { kind: 'number', name: ROW_KEY, type: 'INTEGER' };
/** Temporary, so each connection has its own. */
const ROWS = '__emberline_batch';

/** Only the columns that expressions use go into DuckDB, and only the computed ones come out. */
export async function runStatement(
  statement: string,
  input: readonly Field[],
  batch: Batch,
): Promise<{ batch: Batch; kept: Int32Array }> {
  const { sql, fields, passed, used } = await planStatement(statement, input);
  const sent = used.filter(({ name }) => batch.columns.has(name));
  const computed = [...fields.filter(({ name }) => !passed.has(name)), KEY];
  const given = input.map((field) =>
    sent.some(({ name }) => name === field.name)
      ? sqlName(field.name)
      : `NULL::${sqlTypeOfField(field)} AS ${sqlName(field.name)}`,
  );
  const rows = `SELECT ${[...given, `${ROW_KEY}::UINTEGER AS ${ROW_KEY}`].join(', ')} FROM ${ROWS}`;
  const query = withTable(
    '__THIS__',
    rows,
    `SELECT ${computed.map(({ name }) => sqlName(name)).join(', ')} FROM (${sql})`,
  );

  const results = await withSealedConnection(async (connection) => {
    const table = await BatchTable.create(connection, ROWS, [...sent, KEY], 'TEMP');
    const places = new Int32Array(batch.rows).map((_, row) => row);
    const columns = sent.map(({ name }) => batch.columns.get(name) as Column);
    table.append(batch.rows, [...columns, { kind: 'number', type: 'INTEGER', values: places, nulls: null }]);
    table.close();
    const read: Batch[] = [];
    for await (const result of readBatches(connection, query, machineWith(1), undefined, batch.rows)) read.push(result);
    return read[0] ?? rowsToBatch([], computed);
  }).catch((error: unknown) => {
    throw explainRunError(error, PLACE);
  });

  const kept = (results.columns.get(ROW_KEY) as NumberColumn).values as Int32Array;
  const columns = new Map<string, Column>();
  for (const { name } of fields) {
    const from = passed.get(name);
    const column = from === undefined ? results.columns.get(name) : batch.columns.get(from);
    if (column) columns.set(name, from === undefined || kept.length === batch.rows ? column : takeColumn(column, kept));
  }
  return { batch: { rows: kept.length, columns }, kept };
}
