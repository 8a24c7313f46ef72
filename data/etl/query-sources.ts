import { resolveUri } from '../storage/uri.js';
import { stepPlace } from './plan.js';
import { withPlanningSession } from './session.js';
import { folded, tablesNamed } from './sql/survey.js';
import { parseQuery } from './sql/syntax.js';

const STEP = 'query';

export interface QueryJob {
  sources: Record<string, { path: string }>;
  etl: { name: string; sql: string; repeatable: boolean }[];
}

/** A job whose one step is `sql`, with a source for each path after FROM. Relative paths start at `folder`. */
export async function jobOfQuery(sql: string, folder: string): Promise<QueryJob> {
  const query = await withPlanningSession('UTC', (connection) => parseQuery(connection, sql, stepPlace(STEP)));
  const paths = new Set(tablesNamed(query).flatMap(({ name, declared }) => (declared ? [] : name)));
  let name = STEP;
  while ([...paths].some((path) => folded(path) === name)) name += '_';
  return {
    sources: Object.fromEntries([...paths].map((path) => [path, { path: resolveUri(folder, path) }])),
    etl: [{ name, sql, repeatable: true }],
  };
}
