import { dateOf } from '../../../spec/pipeline/etl.js';
import { sqlText } from '../duckdb/quote.js';
import { nodesOf, type QueryNode, type SyntaxNode } from './syntax.js';

// Asking duckdb_functions() costs more than planning a pipeline does, so these are listed, and a test compares them.

/** They draw on the session's generator, so a seed makes them repeatable on one thread. */
export const RANDOM_FUNCTIONS = new Set(['random', 'uuid', 'uuidv4', 'gen_random_uuid']);

/** Their value depends on more than their arguments, and no seed fixes it. */
export const UNREPEATABLE_FUNCTIONS = new Set([
  'uuidv7',
  'nextval',
  'currval',
  'setseed',
  'stats',
  'sleep_ms',
  'pg_sleep',
  'write_log',
  'txid_current',
  'current_query',
  'current_query_id',
  'current_connection_id',
  'current_transaction_id',
  'current_setting',
]);

/** They turn one row into several. */
export const UNNESTING_FUNCTIONS = new Set(['unnest', 'unlist', 'regexp_split_to_table', 'generate_subscripts']);

/** Without an ORDER BY of their own, their value follows the order of the rows. */
export const ORDER_DEPENDENT_AGGREGATES = new Set([
  'first',
  'last',
  'any_value',
  'arbitrary',
  'list',
  'array_agg',
  'string_agg',
  'group_concat',
  'listagg',
  'json_group_array',
  'json_group_object',
  'json_group_structure',
  'approx_quantile',
  'approx_top_k',
  'reservoir_quantile',
]);

/** The table functions that read nothing but their arguments. */
export const PURE_TABLE_FUNCTIONS = new Set([
  'range',
  'generate_series',
  'unnest',
  'repeat',
  'repeat_row',
  'json_each',
  'json_tree',
]);

const DATE_FUNCTIONS = new Set(['current_date', 'today']);
const TIME_FUNCTIONS = new Set([
  'now',
  'ago',
  'pg_conf_load_time',
  'pg_postmaster_start_time',
  'transaction_timestamp',
  'get_current_timestamp',
  'get_current_time',
  'current_localtime',
  'current_localtimestamp',
]);
const TIME_KEYWORDS = new Set(['current_timestamp', 'current_time', 'localtime', 'localtimestamp']);

export function functionName(node: SyntaxNode): string {
  return node.class === 'FUNCTION' ? (node.function_name ?? '').toLowerCase() : '';
}

/** The name of the function or keyword, if the node reads the clock. */
export function clockName(node: SyntaxNode): string | undefined {
  const keyword = node.column_names?.length === 1 ? node.column_names[0].toLowerCase() : '';
  if (keyword === 'current_date' || TIME_KEYWORDS.has(keyword)) return keyword;
  const name = functionName(node);
  const reads = DATE_FUNCTIONS.has(name) || TIME_FUNCTIONS.has(name) || (name === 'age' && node.children?.length === 1);
  return reads ? name : undefined;
}

/** As much of the run's time as the query can see: all of it, its date, or none. */
export function clockSeenBy(query: QueryNode, time: string, timeZone: string): string | undefined {
  const names = nodesOf(query).flatMap((node) => clockName(node) ?? []);
  if (names.length === 0) return undefined;
  return names.every((name) => DATE_FUNCTIONS.has(name) || name === 'age') ? dateOf(time, timeZone) : time;
}

/** Statements after which a session's clock stands still at `time`. Macros of the session hide the built-in functions. */
export function stopClockSql(time: string): string {
  const now = `${sqlText(new Date(time).toISOString())}::TIMESTAMPTZ`;
  return [
    `now() AS ${now}`,
    `transaction_timestamp() AS ${now}`,
    `get_current_timestamp() AS ${now}`,
    `get_current_time() AS ${now}::TIMETZ`,
    `current_localtimestamp() AS ${now}::TIMESTAMP`,
    `current_localtime() AS ${now}::TIMESTAMP::TIME`,
    `"current_date"() AS ${now}::DATE`,
    `today() AS ${now}::DATE`,
    `age(a) AS system.main.age(${now}::DATE::TIMESTAMP, a), (a, b) AS system.main.age(a, b)`,
  ]
    .map((macro) => `CREATE OR REPLACE TEMP MACRO ${macro}`)
    .join('; ');
}
