import type { ColumnSchema } from '../../../spec/columns.js';
import type { ErrorCode } from '../../../spec/errors.js';
import type { SourceFormat, SourceSpec } from '../../../spec/pipeline/source.js';
import type { StoredFile } from '../../storage/storage.js';

/** Goes up whenever the same file and settings could give another profile, so that a stored one is not reused. */
export const PROFILE_VERSION = 7;

export interface SourceFile extends StoredFile {
  /** Its path below the source's folder, with forward slashes. */
  name: string;
}

/** Which sheet of a workbook is read, and the decimal mark with which its numbers are written out. */
export type SheetChoice = Pick<SourceSpec, 'sheet' | 'decimal'>;

/** How a text file's bytes become UTF-8. */
export interface Coding {
  gzip: boolean;
  encoding: string;
  /** Present when the file is an Excel workbook, whose text is one sheet written as CSV. */
  workbook?: SheetChoice;
  /** The text of a large file as UTF-8, in the cache. Unlike the file, it can be read from any offset. */
  copy?: StoredFile;
}

/** How UTF-8 becomes the fields of a table. */
export interface Dialect {
  delimiter: string;
  /** Present when columns are aligned by spaces: the fewest spaces between two fields. */
  gap?: number;
  /** Empty when quotes are ordinary text. */
  quote: string;
  backslash: boolean;
  /** The header as it is written, so that a repeat of it further down is recognized. Empty when there is none. */
  headerLine: string;
  /** Fields in a row. */
  width: number;
  /** In a file that quotes every field, "" is the only way to write a missing value. */
  quotesAll: boolean;
  /** Present when each row is a JSON object, and these name its fields. */
  keys?: string[];
}

/** A value, and the line that it is on. */
export interface ValueAtLine {
  line: number;
  value: string;
}

/** How many values of a text column are spelled in each way. The order is that of `Spelling`. */
export type SpellingCounts = number[];

export interface FileColumn {
  name: string;
  /** Its place among the file's fields. */
  field: number;
  /** Absent when the type is still to be inferred from `census`, or when the file has no values in this column. */
  type?: string;
  /** In a text file, the counts of its spellings. */
  census?: SpellingCounts;
  /** The spellings of its key in a JSON file. */
  keys?: string[];
  /** The first ambiguous value, such as 1,234 or 01/02/2024. */
  doubtful?: ValueAtLine;
  /** The first values that are text, each with how often it came. */
  texts?: [value: string, count: number][];
  /** The currency signs of its amounts. */
  currencies?: string[];
  /** It holds integers that a DOUBLE would round. */
  exceedsDouble?: boolean;
  /** It has a type but no values, so it takes whatever type the other files need. */
  allNull?: boolean;
}

/** Consecutive rows of a file, and their byte range. Each becomes a partition. Lines count from 1, and rows from 0. */
export interface RowRange {
  start: number;
  end: number;
  firstRow: number;
  rows: number;
  firstLine?: number;
  /** In JSON Lines: inspection found every line valid, so loading need not check them again. */
  sound?: boolean;
  /** In JSON Lines: every line is a flat object that the kernels can split. */
  plain?: boolean;
  /** Other byte ranges without which these rows cannot be read: a schema, dictionaries. */
  needs?: [start: number, end: number][];
  schemaInFooter?: boolean;
  /** In Parquet: what the rows take once they are unpacked, and what an average column takes in the largest row group. */
  unpacked?: { bytes: number; columnBytes: number };
}

/** What a format learns from one file. */
export interface FileContents {
  columns: FileColumn[];
  pieces: RowRange[];
  coding?: Coding;
  dialect?: Dialect;
  /** The size that a libsvm file's vectors need. */
  vectorSize?: number;
  warnings: string[];
}

export interface FileProfile extends FileContents {
  version: typeof PROFILE_VERSION;
  file: SourceFile;
  format: SourceFormat;
}

export type DateOrder = 'DMY' | 'MDY' | 'YMD';

/** How a file's field is read. */
export interface FieldRead {
  field: number;
  name: string;
  keys?: string[];
  /** The type that the format's reader produces. It is then cast to the table's type. */
  type: string;
  /** The decimal mark. Present for a number, even if the reader produces it as text. */
  decimal?: '.' | ',';
  /** A model will read this text with a decimal comma, so stored numbers go through `paddedDecimalSql`. */
  padsDecimals?: boolean;
  dateOrder?: DateOrder;
  /** The source's `nullValues`, for a field whose values are stored with a type. `numbers` are in plain spelling. */
  markers?: { texts: readonly string[]; numbers: string[] };
  /** A strptime pattern, for dates of an unusual spelling. */
  pattern?: string;
  /** The reader produces text for a column of another type, so words such as NA are missing values. */
  nullWords?: boolean;
  /** Whether "--", "#DIV/0!" and the like are missing values. */
  placeholders?: boolean;
  /** No query uses the column, so the reader may produce NULL. A value of the wrong type still makes a bad row. */
  checkOnly?: boolean;
}

/** A column that is the same in all of a file's rows: one from a folder's name, or one that the file lacks. */
export interface ConstantRead {
  constant: string | null;
  /** Why the column cannot be read. It is thrown only if something wants the column. */
  refusal?: { code: ErrorCode; message: string };
}

/** All that is needed to read some rows, on any machine. */
export interface SourcePartition extends RowRange {
  file: SourceFile;
  format: SourceFormat;
  coding?: Coding;
  dialect?: Dialect;
  vectorSize?: number;
  firstIndex?: number;
  nullValues?: string[];
  currency?: boolean;
  /** One for each column of the table. */
  reads: (FieldRead | ConstantRead)[];
  onBadRow: 'fail' | 'skip';
}

export interface SourceTable {
  columns: ColumnSchema[];
  /** At least one, even when there are no rows. */
  partitions: SourcePartition[];
  /** The columns that are numbers only because amounts such as (5.00) or $5.00 are. */
  amountColumns: string[];
  /** For the user, once a run. */
  warnings: string[];
}

export interface RejectedRow {
  file: string;
  /** Its place among the file's rows, from 1. */
  row: number;
  /** Where it starts, in a text file. */
  line: number | null;
  column: string | null;
  value: string | null;
  reason: string;
  /** The row as it is written; as JSON when the file is not text. */
  text: string;
}
