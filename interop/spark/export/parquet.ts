// Parquet as Spark writes it. Spark knows a vector or matrix only by its own schema, which goes in the footer.
import { parquetWriteBuffer, type SchemaElement } from 'hyparquet-writer';

const SCALARS = {
  boolean: { type: 'BOOLEAN' },
  byte: { type: 'INT32', converted_type: 'INT_8' },
  integer: { type: 'INT32' },
  long: { type: 'INT64' },
  float: { type: 'FLOAT' },
  double: { type: 'DOUBLE' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
} as const;

export type ParquetColumns = Record<string, ParquetType>;
type ParquetType =
  | keyof typeof SCALARS
  | { list: ParquetType }
  | { key: ParquetType; value: ParquetType }
  | { struct: ParquetColumns; udt?: string };

export interface SparkTable {
  columns: ParquetColumns;
  rows: Record<string, unknown>[];
}

export const VECTOR: ParquetType = {
  udt: 'VectorUDT',
  struct: { type: 'byte', size: 'integer', indices: { list: 'integer' }, values: { list: 'double' } },
};
export const MATRIX: ParquetType = {
  udt: 'MatrixUDT',
  struct: {
    type: 'byte',
    numRows: 'integer',
    numCols: 'integer',
    colPtrs: { list: 'integer' },
    rowIndices: { list: 'integer' },
    values: { list: 'double' },
    isTransposed: 'boolean',
  },
};
export const SPARSE = 0;
export const DENSE = 1;

export const denseVector = (values: Iterable<number>): object => ({
  type: DENSE,
  size: null,
  indices: null,
  values: [...values],
});

function elements(
  name: string,
  type: ParquetType,
  repetition_type: 'OPTIONAL' | 'REQUIRED' = 'OPTIONAL',
): SchemaElement[] {
  if (typeof type === 'string') return [{ name, repetition_type, ...SCALARS[type] }];
  if ('struct' in type) {
    const members = Object.entries(type.struct);
    return [
      { name, repetition_type, num_children: members.length },
      ...members.flatMap((member) => elements(...member)),
    ];
  }
  if ('list' in type) {
    return [
      { name, repetition_type, converted_type: 'LIST', num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...elements('element', type.list),
    ];
  }
  return [
    { name, repetition_type, converted_type: 'MAP', num_children: 1 },
    { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
    ...elements('key', type.key, 'REQUIRED'),
    ...elements('value', type.value),
  ];
}

function sparkSchema(type: ParquetType): unknown {
  if (typeof type === 'string') return type;
  if ('list' in type) return { type: 'array', elementType: sparkSchema(type.list), containsNull: true };
  if ('key' in type) {
    return { type: 'map', keyType: sparkSchema(type.key), valueType: sparkSchema(type.value), valueContainsNull: true };
  }
  const fields = Object.entries(type.struct).map(([name, member]) => ({
    name,
    type: sparkSchema(member),
    nullable: true,
    metadata: {},
  }));
  const sqlType = { type: 'struct', fields };
  if (!type.udt) return sqlType;
  return {
    type: 'udt',
    class: `org.apache.spark.ml.linalg.${type.udt}`,
    pyClass: `pyspark.ml.linalg.${type.udt}`,
    sqlType,
  };
}

export function parquetOf({ columns, rows }: SparkTable): Uint8Array {
  const [root, ...members] = elements('spark_schema', { struct: columns });
  return new Uint8Array(
    parquetWriteBuffer({
      schema: [{ name: root.name, num_children: root.num_children }, ...members],
      columnData: Object.keys(columns).map((name) => ({ name, data: rows.map((row) => row[name]) })),
      kvMetadata: [
        { key: 'org.apache.spark.sql.parquet.row.metadata', value: JSON.stringify(sparkSchema({ struct: columns })) },
      ],
      statistics: false,
    }),
  );
}
