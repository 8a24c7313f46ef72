// The bodies that MLflow's scoring server takes, so that its clients work unchanged.
import { EmberlineError } from '../../../spec/errors.js';
import { plural, quoted } from '../../../spec/text/wording.js';

type JsonObject = Record<string, unknown>;

const badCall = (message: string): EmberlineError => new EmberlineError('BAD_CALL', message);
const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A body's rows, which are made only after they have been counted. */
interface Rows {
  count: number;
  rowAt(at: number): unknown;
}

function rowsOfSplit(split: unknown): Rows {
  const { columns, data } = isObject(split) ? split : ({} as JsonObject);
  if (!Array.isArray(columns) || !Array.isArray(data)) {
    throw badCall('"dataframe_split" must be { "columns": [names], "data": [[values], ...] }.');
  }
  const isName = (name: unknown): boolean => typeof name === 'string' || typeof name === 'number';
  if (!columns.every(isName) || new Set(columns.map(String)).size < columns.length) {
    throw badCall('dataframe_split.columns must be names, each given once.');
  }
  const rowAt = (at: number): JsonObject => {
    const values: unknown = data[at];
    if (!Array.isArray(values) || values.length !== columns.length) {
      throw badCall(
        `dataframe_split.data[${at}] must be a list of ${plural(columns.length, 'value')}, as the columns are.`,
      );
    }
    return Object.fromEntries(columns.map((name, column) => [name, values[column]]));
  };
  return { count: data.length, rowAt };
}

/** A list of rows, a list of values for each column, or one row. */
function rowsOfRecords(given: unknown, key: string): Rows {
  if (Array.isArray(given) && given.every(isObject)) return { count: given.length, rowAt: (at) => given[at] };
  if (!isObject(given)) {
    throw badCall(
      `"${key}" must name its columns, as in [{ "age": 61 }] or { "age": [61] }. A model takes them by name.`,
    );
  }
  const columns = Object.entries(given);
  if (columns.length === 0 || !columns.every(([, values]) => Array.isArray(values)))
    return { count: 1, rowAt: () => given };
  const lists = columns as [string, unknown[]][];
  const [[firstName, { length: count }]] = lists;
  const uneven = lists.find(([, values]) => values.length !== count);
  if (uneven) throw badCall(`In "${key}", ${quoted(uneven[0])} must have as many values as ${quoted(firstName)}.`);
  return { count, rowAt: (at) => Object.fromEntries(lists.map(([name, values]) => [name, values[at]])) };
}

const READERS: Record<string, (value: unknown, key: string) => Rows> = {
  dataframe_split: rowsOfSplit,
  dataframe_records: rowsOfRecords,
  instances: rowsOfRecords,
  inputs: rowsOfRecords,
};

export const MLFLOW_BODY_KEYS = Object.keys(READERS);

/** One of MLflow's bodies as ours, with its `params` beside the rows. Any other body is given back as it is. */
export function fromMlflowBody(body: unknown, checkRowCount: (count: number) => void): unknown {
  if (!isObject(body) || 'rows' in body) return body;
  const [key, second] = MLFLOW_BODY_KEYS.filter((each) => each in body);
  if (key === undefined) return body;
  if (second !== undefined) throw badCall(`The body has both "${key}" and "${second}". Send one of them.`);
  const { [key]: table, params, ...others } = body;
  if (params != null && !isObject(params)) throw badCall('"params" must be an object, such as { "explain": true }.');
  const { count, rowAt } = READERS[key](table, key);
  checkRowCount(count);
  // An `id` that is given back unasked would be a column that MLflow's own server does not add.
  return { keep: [], ...others, ...params, rows: Array.from({ length: count }, (_, at) => rowAt(at)) };
}
