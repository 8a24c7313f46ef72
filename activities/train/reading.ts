import type { EtlPlan, PlannedSource } from '../../data/etl/plan.js';
import { unchangedColumns } from '../../data/etl/source-columns.js';
import type { FieldRead, SourcePartition } from '../../data/formats/common/profile.js';
import { valueSettingsOf, withoutUndefined } from '../../data/sources/as-trained.js';
import { filesOf } from '../../data/sources/packs.js';
import { isInteger, isNumber } from '../../data/sql/duckdb/types.js';
import { layoutSettingsSchema, type SourceReading } from '../../spec/pipeline/reading.js';

/** The common value of those that are defined, or undefined if they differ. */
function agreed<T>(values: (T | undefined)[]): T | undefined {
  const [first, ...others] = new Set(values.filter((value) => value !== undefined));
  return others.length === 0 ? first : undefined;
}

function readingOf(
  { name, spec, columns, partitions, table }: PlannedSource,
  roleOf: (name: string) => 'input' | 'label' | undefined,
): SourceReading {
  // A table's files have types, so nothing is worked out from them.
  const files = table
    ? []
    : [...new Map(partitions.flatMap(filesOf).map((partition) => [partition.file.uri, partition])).values()];
  const readOf = ({ reads }: SourcePartition, at: number): Partial<FieldRead> => reads[at] as Partial<FieldRead>;
  const ofColumn = <K extends 'decimal' | 'dateOrder'>(at: number, key: K): Partial<FieldRead>[K] | undefined =>
    agreed(files.map((file) => readOf(file, at)[key]));
  const marks = columns.map((_, at) => ofColumn(at, 'decimal'));
  // A column of whole numbers shows no decimal mark, so it gets that of the columns beside it.
  const hasComma = marks.includes(',');
  const markOf = (type: string, at: number): '.' | ',' => (isInteger(type) && hasComma ? ',' : (marks[at] ?? '.'));

  const dialects = files.flatMap(({ dialect, format }) =>
    dialect && !dialect.keys && dialect.width > 1 && !dialect.gap && format !== 'xlsx' ? dialect : [],
  );
  const workedOut = {
    delimiter: agreed(dialects.map(({ delimiter }) => delimiter)) || undefined,
    header: agreed(dialects.map(({ headerLine }) => headerLine !== '')),
  };
  return {
    name,
    values: valueSettingsOf(spec),
    layout: withoutUndefined({ ...workedOut, ...withoutUndefined(layoutSettingsSchema.parse(spec)) }),
    columns: columns.flatMap((column, at) => {
      const role = roleOf(column.name);
      // With no header, names are matched to a file's fields, so columns that come from folder names are left out.
      if (workedOut.header === false && files.every((file) => 'constant' in file.reads[at])) return [];
      const decimal = isNumber(column.type) ? markOf(column.type, at) : undefined;
      return withoutUndefined({ name: column.name, role, decimal, dateOrder: ofColumn(at, 'dateOrder') });
    }),
  };
}

/** What was set or worked out in reading each source of the training table. It holds no path. */
export async function readingOfPlan(plan: EtlPlan, labelCol: string | undefined): Promise<SourceReading[]> {
  const unchanged = await unchangedColumns(plan);
  return plan.sources.map((source, at) =>
    readingOf(source, (name) =>
      name.toLowerCase() === labelCol?.toLowerCase() ? 'label' : unchanged[at].has(name) ? 'input' : undefined,
    ),
  );
}
