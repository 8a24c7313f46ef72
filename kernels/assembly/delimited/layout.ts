// The records and constants that the delimited-text kernels share with the host.

/** One stretch of text and its dialect. A line end must stand at `end` or just before it, with 128 bytes of slack after. */
@unmanaged
export class TextWindow {
  end!: usize;
  /** Whether the input stops at `end`. If not, a quoted field that runs past it is left for the next window. */
  last!: i32;
  delimiter!: u32;
  /** 256 when nothing is a quote. */
  quote!: u32;
  /** A backslash, or the quote again. */
  escape!: u32;
  width!: i32;
  header!: usize;
  headerLength!: u32;
  longestRow!: u32;
  quotesAll!: i32;
  /** Texts that mean null, each a length (u16) and its bytes, then a zero. */
  nullValues!: usize;
  /** The 128-bit powers of five from 5^-342 to 5^308, high word first. */
  powers!: usize;
  /** The values (f64) of those `nullValues` that are numbers. */
  nullNumbers!: usize;
  nullNumberCount!: i32;
  /** Whether all of them are below zero, so that a field of digits alone need not be parsed. */
  nullNumbersAreNegative!: i32;
  /** The currency signs that an amount may have, listed as `nullValues` are. 0 when amounts with one are text. */
  currencies!: usize;
  /** Where columns are aligned by spaces, the fewest spaces between two fields. */
  gap!: u32;
}

/** The rows that start in [start, stop). */
@unmanaged
export class RowBlock {
  start!: usize;
  stop!: usize;
  /** Out: for each well-formed row, `width` pairs of address and length, the length with the flags below. */
  fields!: usize;
  /** Out: a `SplitRow` for each row. */
  records!: usize;
  /** Out: where the next row starts. */
  next!: usize;
  recordCount!: i32;
  wellFormed!: i32;
  lines!: i32;
}

@unmanaged
export class SplitRow {
  start!: usize;
  end!: usize;
  /** Counted from the start of the block. */
  line!: i32;
  fault!: i32;
}

/** Writes a `SplitRow`, and returns the address after it. */
export function writeRow(address: usize, start: usize, end: usize, line: i32, fault: i32): usize {
  const row = changetype<SplitRow>(address);
  row.start = start;
  row.end = end;
  row.line = line;
  row.fault = fault;
  return address + offsetof<SplitRow>();
}

export const EXACT_IN_DOUBLE: u64 = 9007199254740992;

export const QUOTED: u32 = 1 << 30;
export const ESCAPED: u32 = 1 << 29;
export const LENGTH: u32 = ESCAPED - 1;

// A record's fault is 0, or its wrong count of fields, or one of these.
export const STRAY_QUOTE: i32 = -1;
export const UNCLOSED_QUOTE: i32 = -2;
export const TOO_LONG: i32 = -3;

export enum Spelling {
  Empty,
  NullWord,
  Text,
  Boolean,
  Integer,
  /** An integer that a double would round. */
  Long,
  /** Digits that are not a number: they have a leading zero, or are too many. */
  Code,
  /** 1e5 or Infinity. */
  Real,
  /** 1.5 or 1,234.5 */
  Point,
  Comma,
  /** 1,234,567 */
  PointWhole,
  CommaWhole,
  /** 1.234 */
  PointOrGroup,
  CommaOrGroup,
  /** A date that can be read in only one way, and says nothing of the order of day and month in others. */
  PlainDate,
  DayFirst,
  MonthFirst,
  EitherFirst,
  // These count dates again.
  Timed,
  Zoned,
  ShortYear,
  Dotted,
  /** Counts numbers again: those with a currency sign, brackets or a trailing minus. */
  Amount,
  /** Counts text again: "--", "#DIV/0!" and the like. */
  Placeholder,
  /** Not a count: one more than the first row that can be read in two ways. */
  FirstDoubtful,
  /** Not a count: a bit for each currency sign that was seen. */
  Currencies,
  /** How many of the slots after this one hold the number of a row with text other than a placeholder. */
  TextRows,
}
export const CENSUS_SLOTS: i32 = 64;

export enum DateOrder {
  Unknown,
  DMY,
  MDY,
  YMD,
}

export enum Target {
  Text,
  /** Text in which NA and similar words are null. */
  TextOrNull,
  /** A number as text with no group marks and a decimal point, for a type that is wider than a double. */
  Digits,
  Integer,
  Double,
  Boolean,
  Date,
  /** On the pipeline's wall clock. The kernel does not know that zone, so a time with an offset is refused. */
  Timestamp,
  Instant,
}

/** What to do with one field of each row. */
@unmanaged
export class FieldTask {
  field!: i32;
  target!: Target;
  decimalMark!: u32;
  order!: DateOrder;
  /** Whether a placeholder is a missing value, and not a value that does not fit. */
  placeholders!: i32;
}
/** Where `convertFields` wrote one column's Parquet page. */
@unmanaged
export class ConvertedColumn {
  start!: usize;
  end!: usize;
  nulls!: i32;
  /** How many doubles were left for the host to parse. */
  deferred!: i32;
}

/** Room before each Parquet page for the header that the host writes. */
export const PAGE_GAP: usize = 64;
