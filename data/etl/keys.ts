import { PROFILE_VERSION } from '../formats/common/profile.js';
import { cacheKey } from './cache.js';
import {
  type Base,
  type EtlPlan,
  partitionCount,
  partitionOf,
  partOfConcat,
  type Relation,
  sourceIndices,
} from './plan.js';

type KeyInputs = Pick<EtlPlan, 'sources' | 'timeZone'>;

/** A partition of a source as it is read: its file and version, its place in the file, and the table's schema. */
export function sourceKey(plan: KeyInputs, source: number, index: number): string {
  const planned = plan.sources[source];
  return cacheKey('source', PROFILE_VERSION, plan.timeZone, planned.columns, partitionOf(planned, index));
}

function baseKey(plan: KeyInputs, base: Base, index: number): unknown {
  if ('source' in base) return sourceIndices(plan, base, index).map((own) => sourceKey(plan, base.source, own));
  if (!('concat' in base)) return [base, index];
  const part = partOfConcat(plan, base.concat, index);
  return part ? partitionKey(plan, ...part) : plan.timeZone;
}

/** A hash of all that decides a partition's rows. */
export function partitionKey(plan: KeyInputs, { base, links }: Relation, index: number): string {
  const queries = links.map(({ table, sql, reads, clock, written, others = [] }) => [
    [table, sql, reads, clock, written],
    others.map((other) => {
      const own = partitionCount(plan, other.relation) === 1 ? 0 : index;
      return [other.table, other.reads, partitionKey(plan, other.relation, own)];
    }),
  ]);
  return cacheKey('partition', baseKey(plan, base, index), queries);
}

export function partitionKeys(plan: KeyInputs, relation: Relation): string[] {
  return Array.from({ length: partitionCount(plan, relation) }, (_, index) => partitionKey(plan, relation, index));
}
