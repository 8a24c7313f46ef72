import { DateOrder, FieldTaskRecord } from '#kernel-layouts';
import { writeRecords } from '../../../../kernels/wasm/records.js';
import type { SourceSpec } from '../../../../spec/pipeline/source.js';
import type { Environment } from '../../../environment.js';
import { isInteger, isNumber } from '../../../sql/duckdb/types.js';
import type { Coding, Dialect, RowRange, SourceFile, SpellingCounts } from '../../common/profile.js';
import { ColumnTally } from '../fields/column-tally.js';
import { eachBlock, faultOf, type RowBlock, recordOf, type SplitText, splitWindows } from '../fields/windows.js';
import { decodedChunks } from '../lines/decoded.js';
import type { Utf8Watch } from '../lines/encoding.js';
import { RowRangeBuilder } from '../lines/row-ranges.js';
import type { Chunks } from '../lines/whole-lines.js';
import { orderOfFormat } from '../values/date-format.js';
import { isNamedLikeDate } from '../values/date-serials.js';
import { CENSUS_SLOTS, Spelling, Target } from '../values/layout.js';
import { countOf, DATES } from '../values/spelling-counts.js';

const TOTALS = /^\W*((grand )?totals?|summe?|gesamt):?"? *[,;|\t]/i;

export interface ScanSettings {
  file: SourceFile;
  source: SourceSpec;
  coding: Coding;
  dialect: Dialect;
  offset: number;
  firstLine: number;
  names: string[];
  /** The fields whose spellings are counted. */
  fields: number[];
  /** The types that the source gives, by field. */
  declared: (string | undefined)[];
}

/** What one pass over all of a delimited file finds. */
export interface ScanResult {
  dialect: Dialect;
  pieces: RowRange[];
  /** One for each of the settings's fields. */
  tallies: ColumnTally[];
  /** Rows with a bad quote or the wrong count of fields. */
  malformed: number;
  /** Whether a quote was out of place, or a quoted field may have run over whole rows. */
  oddQuotes: boolean;
  /** Whether a backslash stands before a quote in a malformed row. */
  backslashes: boolean;
  /** The line of the last row, if that row looks like a spreadsheet's totals. */
  totalsLine?: number;
}

/**
 * Whether counting can stop. A column with a declared type is counted only to learn its decimal mark or date order.
 * After a thousand values have shown that, a value that is written in another way is a bad row.
 */
function isSettled(type: string | undefined, census: SpellingCounts, delimiter: string): boolean {
  if (type === undefined) return false;
  const count = (...spellings: Spelling[]): number => countOf([census], spellings);
  const areAll = (spelling: Spelling, kind: Spelling[]): boolean =>
    count(spelling) > 1000 && count(spelling) === count(...kind);
  if (type === 'DATE' || type === 'TIMESTAMP')
    return areAll(Spelling.PlainDate, DATES) && count(Spelling.ShortYear, Spelling.Zoned) === 0;
  if (isInteger(type)) return count(Spelling.Integer) > 1000 && delimiter === ',';
  return isNumber(type) && count(Spelling.Point, Spelling.Comma) > 1000;
}

function noteOddRows(window: SplitText, block: RowBlock, result: ScanResult): void {
  const { delimiter, quote, width } = result.dialect;
  const maySwallow = delimiter === '\t' && block.lines > block.rows;
  if (block.wellFormed === block.rows && !maySwallow) return;
  result.malformed += block.rows - block.wellFormed;
  for (let row = 0; row < block.rows; row++) {
    const fault = faultOf(block, row);
    if (fault === 0 && !maySwallow) continue;
    const { bytes } = recordOf(window, block, row);
    if (quote === '' || !bytes.includes(quote)) continue;
    result.oddQuotes ||=
      fault !== 0 || (/[\r\n]/.test(bytes.toString()) && bytes.toString().split('\t').length > width);
    result.backslashes ||= fault !== 0 && bytes.includes(`\\${quote}`);
  }
}

export async function scanDelimited(settings: ScanSettings, watch: Utf8Watch, env: Environment): Promise<ScanResult> {
  const { file, source, coding, dialect, offset, firstLine, fields } = settings;
  const result: ScanResult = {
    dialect,
    pieces: [],
    tallies: fields.map(
      (field) => new ColumnTally(field, !settings.declared[field] && isNamedLikeDate(settings.names[field])),
    ),
    malformed: 0,
    oddQuotes: false,
    backslashes: false,
  };
  const order = orderOfFormat(source.dateFormat) === 'YMD' ? DateOrder.YMD : DateOrder.Unknown;
  const mark = (source.decimal ?? '.').charCodeAt(0);
  let open = result.tallies;
  const ranges = new RowRangeBuilder(file, coding);
  // Malformed rows show whether a tab-separated file uses quotes, so such a file is always split in full.
  const onlyCounts = (): boolean => open.length === 0 && dialect.delimiter !== '\t';
  const { nullValues, currency } = source;
  const scan = { uri: file.uri, dialect, nullValues, currency, offset, firstLine, onlyCounts };

  const chunks: Chunks = (arena) => decodedChunks(file, coding, env, offset, undefined, arena);
  for await (const window of splitWindows(chunks, scan, env)) {
    const { arena, blocks } = window;
    watch.see(window.text, window.firstLine);
    const tasks = open.map(({ field }) => ({
      field,
      target: Target.Text,
      decimalMark: mark,
      order,
      placeholders: false,
    }));
    const jobs = writeRecords(arena, FieldTaskRecord, tasks).byteOffset;
    const counts = blocks.map(() => arena.array(Int32Array, open.length * CENSUS_SLOTS));
    eachBlock(window, (kernels, block, index) =>
      kernels.countSpellings(window.address, block.address, jobs, open.length, counts[index].byteOffset),
    );
    for (const [index, block] of blocks.entries()) {
      ranges.add(block.offset, block.offset + block.bytes, block.firstLine, block.rows);
      noteOddRows(window, block, result);
      for (const [job, tally] of open.entries()) tally.add(window, block, counts[index].subarray(job * CENSUS_SLOTS));
    }
    const last = blocks.findLast((block) => block.rows > 0);
    if (last) {
      const { line, bytes } = recordOf(window, last, last.rows - 1);
      result.totalsLine = TOTALS.test(bytes.toString('latin1', 0, 40)) ? line : undefined;
    }
    open = open.filter(({ field, census }) => !isSettled(settings.declared[field], census, dialect.delimiter));
  }
  return { ...result, pieces: ranges.finish() };
}
