import { type ColumnSchema, ROW_KEY } from '../../../spec/columns.js';
import { EmberlineError } from '../../../spec/errors.js';
import { formatCount, quoted } from '../../../spec/text/wording.js';
import { type Field, vectorSize } from '../../batch/field.js';
import { analyseRowWise } from '../analysis/analyse-row-wise.js';
import { columnsNamed, folded } from '../analysis/references.js';
import { nodesOf, parseQuery, type QueryNode, type SyntaxNode } from '../analysis/syntax.js';
import { sqlTypeOfField } from '../duckdb/append-batch.js';
import { fieldOf } from '../duckdb/fields.js';
import { withSealedConnection } from '../duckdb/session.js';

export const PLACE = 'SQLTransformer';
/** SQL sees a vector as a list of all its slots, which a hashed one has too many of. */
const WIDEST_VECTOR = 1024;
const MOST_PLANS_KEPT = 256;

export interface StatementPlan {
  /** Over `__THIS__`, which has every input column and then ROW_KEY. */
  sql: string;
  fields: Field[];
  /** The outputs that are an input column as it is, and its name. They never enter DuckDB. */
  passed: Map<string, string>;
  /** The input columns that the expressions use. */
  used: Field[];
  reads: string[];
}

const plans = new Map<string, Promise<StatementPlan>>();
const signatures = new WeakMap<readonly Field[], string>();

export function planStatement(statement: string, input: readonly Field[]): Promise<StatementPlan> {
  const signature = signatures.get(input) ?? JSON.stringify(input);
  signatures.set(input, signature);
  const key = signature + statement;
  const plan = plans.get(key) ?? makePlan(statement, input);
  if (plans.size === MOST_PLANS_KEPT) plans.clear();
  plans.set(key, plan);
  return plan;
}

async function makePlan(statement: string, input: readonly Field[]): Promise<StatementPlan> {
  const schema = input.map((field) => ({ name: field.name, type: sqlTypeOfField(field) }));
  const { sql, columns, query } = await withSealedConnection(async (connection) => ({
    ...(await analyseRowWise(connection, statement, schema, PLACE)),
    query: await parseQuery(connection, statement, PLACE),
  }));
  const origins = originsOf(query, schema);
  if (origins) requireDistinct(origins.map(({ name }, at) => name || columns[at].name));

  const seen = (tree: unknown): string[] => {
    const seesAll =
      !origins || nodesOf(tree).some(({ class: kind }) => kind === 'STAR' || kind === 'POSITIONAL_REFERENCE');
    return (seesAll ? schema : columnsNamed(tree, schema)).map(({ name }) => name);
  };
  const passed = new Map<string, string>();
  const used = new Set(seen({ ...query, select_list: [] }));
  // An expression may use the alias of an earlier one.
  const sourcesOfAlias = new Map<string, string[]>();
  const fields = columns.map((column, at): Field => {
    const { from, expression } = origins?.[at] ?? {};
    const source = input.find(({ name }) => name === from);
    if (source) {
      passed.set(column.name, source.name);
      const sources = source.sources ?? [source.name];
      sourcesOfAlias.set(folded(column.name), sources);
      return source.name === column.name ? source : { ...source, name: column.name, sources };
    }
    const names = seen(expression);
    for (const name of names) used.add(name);
    const direct = input.filter(({ name }) => names.includes(name)).flatMap((field) => field.sources ?? [field.name]);
    const aliased = nodesOf(expression).flatMap(
      (node) => sourcesOfAlias.get(folded(node.column_names?.[0] ?? '')) ?? [],
    );
    const sources = [...new Set([...direct, ...aliased])];
    sourcesOfAlias.set(folded(column.name), sources);
    return { ...computedField(column), sources };
  });
  const renamed = [...passed].flatMap(([name, from]) => (name === from ? [] : [from]));
  for (const from of renamed) if (input.find(({ name }) => name === from)?.kind !== 'vector') used.add(from);
  const usedFields = input.filter(({ name }) => used.has(name));
  for (const field of usedFields) requireNarrow(field);
  return {
    sql,
    fields,
    passed,
    used: usedFields,
    reads: [...new Set([...usedFields.map(({ name }) => name), ...renamed])],
  };
}

/** An output is an input column (`from`) or is computed. A computed one without an alias has no name here. */
interface OutputOrigin {
  name: string;
  from?: string;
  expression?: SyntaxNode;
}

/** One for each output, unless the select list expands in a way that only DuckDB can tell, such as COLUMNS(). */
function originsOf(query: QueryNode, input: ColumnSchema[]): OutputOrigin[] | undefined {
  const named = (name = ''): string | undefined => input.find((column) => folded(column.name) === folded(name))?.name;
  const table = folded(query.from_table.alias || query.from_table.table_name || '');
  const mayBeWholeRow = (node: SyntaxNode): boolean =>
    node.column_names?.length === 1 && folded(node.column_names[0]) === table;
  if (query.from_table.column_name_alias?.length || nodesOf(query).some(mayBeWholeRow)) return undefined;
  const origins: OutputOrigin[] = [];
  for (const item of query.select_list) {
    const stars = nodesOf(item).filter((node) => node.class === 'STAR');
    if (stars.some((star) => star !== item || star.columns || star.expr)) return undefined;
    if (item.class !== 'STAR') {
      const from = item.class === 'COLUMN_REF' ? named(item.column_names?.at(-1)) : undefined;
      origins.push({ name: item.alias || from || '', from, expression: item });
    } else if (item.qualified_exclude_list?.length || item.rename_list?.length) return undefined;
    else {
      for (const { name } of input) {
        if (item.exclude_list?.some((excluded) => named(excluded) === name)) continue;
        const expression = item.replace_list?.find(({ key }) => named(key) === name)?.value;
        origins.push(expression ? { name, expression } : { name, from: name });
      }
    }
  }
  return origins;
}

function requireDistinct(names: string[]): void {
  const twice = names.find((name, at) => names.findIndex((other) => folded(other) === folded(name)) < at);
  if (twice === undefined) return;
  throw new EmberlineError(
    'BAD_SQL',
    `${PLACE} gives two columns named ${quoted(twice)}. Rename one, or change the column with SELECT * REPLACE (... AS name).`,
  );
}

function computedField(column: ColumnSchema): Field {
  const field = column.name === ROW_KEY ? undefined : fieldOf(column);
  if (field && (field.kind !== 'vector' || vectorSize(field) > 0)) return field;
  throw new EmberlineError(
    'BAD_SQL',
    `${PLACE} makes the column ${quoted(column.name)} of the type ${column.type}, which no stage can use. ` +
      (field ? 'Give a vector its length, as in [a, b]::DOUBLE[2].' : 'Cast it to a number or to text.'),
  );
}

function requireNarrow(field: Field): void {
  if (field.kind !== 'vector' || vectorSize(field) <= WIDEST_VECTOR) return;
  throw new EmberlineError(
    'LIMIT',
    `${PLACE} computes with the vector ${quoted(field.name)} of ${formatCount(vectorSize(field))} slots, and the limit is ` +
      `${formatCount(WIDEST_VECTOR)}. Only select it, by name or with a plain *, or put the stage before the one that makes it.`,
  );
}
