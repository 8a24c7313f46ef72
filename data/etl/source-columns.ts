import { folded } from '../sql/analysis/references.js';
import { nodesOf, parseQuery, type SyntaxNode } from '../sql/analysis/syntax.js';
import type { EtlPlan } from './plan.js';
import { withPlanningSession } from './session.js';

/** The names of the columns that a syntax node computes. */
function namesGiven(node: SyntaxNode): string[] {
  const isPlain =
    node.alias && node.class === 'COLUMN_REF' && folded(node.column_names?.at(-1) ?? '') === folded(node.alias);
  return [
    ...(node.class && node.alias && !isPlain ? [node.alias] : []),
    ...(node.replace_list?.map(({ key }) => key) ?? []),
    ...(node.column_name_alias ?? []),
  ];
}

/** For each source of a plan, the columns that reach its table under their own names, with no step computing them. */
export async function unchangedColumns({ sources, statements = [], table, timeZone }: EtlPlan): Promise<Set<string>[]> {
  const computed = new Set<string>();
  if (statements.length > 0) {
    await withPlanningSession(timeZone, async (connection) => {
      for (const sql of statements) {
        for (const name of nodesOf(await parseQuery(connection, sql, 'A SQL step')).flatMap(namesGiven))
          computed.add(folded(name));
      }
    });
  }
  const kept = new Set(table.relation.columns.map(({ name }) => name).filter((name) => !computed.has(folded(name))));
  // A name that several sources have, such as the key of a join, counts for the first.
  return sources.map(({ columns }) => new Set(columns.map(({ name }) => name).filter((name) => kept.delete(name))));
}
