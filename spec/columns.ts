/** A column of a table, with its type as DuckDB spells it. */
export interface ColumnSchema {
  name: string;
  type: string;
}

/** The SQL type of a sparse vector, such as the features of a libsvm file. Indices start at 0 and ascend. */
export const SPARSE_VECTOR_TYPE = 'STRUCT(size INTEGER, indices INTEGER[], "values" DOUBLE[])';

/** A hidden UINTEGER column: the hash of a row's identity. Every random draw about a row mixes it with a seed. */
export const ROW_KEY = '__emberline_key';
