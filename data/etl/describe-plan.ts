// Says in words how a source or a step will run, for `check`.
import { versionName } from '../../spec/run/record.js';
import { formatCount, plural } from '../../spec/text/wording.js';
import type { Operator, QueryOperator } from '../sql/operators/operator.js';
import type { PlanEntry, PlannedSource } from './plan.js';
import { bucketCount, rowBytes, type Sizes, suitsLookup, type TableSize } from './sizes.js';

type Way = Pick<PlanEntry, 'kind' | 'how'>;

/** A step is shown as the last of these that it has. */
const KINDS: PlanEntry['kind'][] = ['rowWise', 'merged', 'keyed', 'whole'];

export function describeSource({ files, partitions, table }: PlannedSource, { rows }: TableSize): string {
  const counted =
    table &&
    `${table.filesRead < table.files ? `${formatCount(table.filesRead)} of ` : ''}${plural(table.files, 'file')}`;
  const read = table ? `${versionName(table)}, ${counted}` : plural(files.length, 'file');
  return `${read}, ${plural(rows, 'row')}, ${plural(partitions.length, 'partition')}`;
}

export function wholeWay(reason: string | undefined, repeatable = true): Way {
  return { kind: 'whole', how: `one query on ${repeatable ? 'one thread' : 'all threads'}, since it has ${reason}` };
}

export const ROW_WISE: Way = { kind: 'rowWise', how: 'row by row, on each partition' };

/** The sizes are from before any filter or grouping. The run measures tables that may have shrunk, and may do better. */
function wayOf(operator: QueryOperator, given: { rows: number; bytes: number }[], sizes: Sizes): Way | undefined {
  const { inputs, merged, reason } = operator;
  if (inputs.length === 0 || (inputs.length === 1 && inputs[0].drives)) return undefined;
  if (merged) return { kind: 'merged', how: 'on each partition, then merged' };
  const [main] = [...inputs.keys()].filter((at) => inputs[at].drives).sort((a, b) => given[b].bytes - given[a].bytes);
  const fits = (at: number): boolean =>
    at === main || suitsLookup(given[at], inputs[at].keys ? given[main].rows : Number.POSITIVE_INFINITY, sizes);
  if (main !== undefined && [...inputs.keys()].every(fits)) {
    const rows = Math.max(...given.map((size, at) => (at === main ? 0 : size.rows)));
    return { kind: 'rowWise', how: `row by row, with a lookup in ${plural(rows, 'row')} or fewer` };
  }
  const keys = inputs.find((input) => input.keys)?.keys;
  if (!keys) return wholeWay(reason);
  const labels = keys.slice(0, 4).map(({ label }) => label);
  const bytes = given.reduce((sum, size, at) => sum + (inputs[at].keys ? size.bytes : 0), 0);
  const buckets = plural(bucketCount(bytes, sizes), 'bucket');
  return {
    kind: 'keyed',
    how: `by key (${[...labels, ...(keys.length > 4 ? ['...'] : [])].join(', ')}), in ${buckets}`,
  };
}

/** `own` are the numbers of the step's operators. */
export function describeStep(
  operators: Operator[],
  own: number[],
  sizeOf: (id: number) => TableSize,
  sizes: Sizes,
): Way {
  const ways = own.flatMap((id) => {
    const operator = operators[id];
    if (operator.kind === 'sort') return { kind: 'merged', how: 'sorted by ranges' } satisfies Way;
    if (operator.kind !== 'query') return [];
    const given = operator.inputs.map(({ from }) => {
      const size = sizeOf(from);
      return { rows: size.rows, bytes: size.rows * rowBytes(operators[from].columns, size) };
    });
    return wayOf(operator, given, sizes) ?? [];
  });
  if (ways.length === 0) return ROW_WISE;
  const kind = KINDS[Math.max(...ways.map((way) => KINDS.indexOf(way.kind)))];
  return { kind, how: ways.flatMap(({ how }, at) => (how === ways[at - 1]?.how ? [] : how)).join('; ') };
}
