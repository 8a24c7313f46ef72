import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { SourceSpec } from '../../../../spec/pipeline/source.js';
import { formatCount, plural, quoted } from '../../../../spec/text/wording.js';
import { MOST_COLUMNS, requireFewColumns } from '../../common/limits.js';
import { declaredColumns } from '../../common/names.js';
import type { Dialect, SourceFile } from '../../common/profile.js';
import { alignedRows, chooseGap } from './aligned.js';
import { chooseNames, kindsOf, looksLikeHeader } from './header.js';
import { type SampleRow, sampleRows, usualWidth } from './sample-rows.js';

const SAMPLE_ROWS = 200;
/** On a tie the earlier wins: commas turn up inside values far more often than the others do. */
const DELIMITERS = ['\t', ';', '|', ','];

export interface SniffedTable {
  dialect: Dialect;
  /** As they are written, or empty for a column with no name. */
  names: string[];
  /** Where the rows start in the text, in characters. */
  start: number;
  warnings: string[];
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n|\r|\n/).length;
}

function chooseDelimiter(text: string, source: SourceSpec, machine: Machine): string {
  const fits = DELIMITERS.filter((delimiter) => text.includes(delimiter))
    .map((delimiter, rank) => {
      const rows = sampleRows(text, delimiter, source.quote ?? '"', SAMPLE_ROWS, MOST_COLUMNS);
      const { width, share } = usualWidth(rows);
      const full = rows.filter((row) => row.fields.length === width).slice(0, 20);
      const kinds = kindsOf(full, machine);
      const typed = kinds.flat().filter((kind) => kind === 'value').length / Math.max(1, full.length * width);
      // A character that is not in the first row, with no header below, is part of the values and not a delimiter.
      const opens = rows[0]?.fields.length > 1 || looksLikeHeader(kinds);
      const score = share + (opens ? 0.5 : 0) + (typed > 0 ? 0.2 : 0) - rank * 1e-6;
      return { delimiter, width, share, opens, score, rows, typed };
    })
    .filter(({ width }) => width > 1);
  const [best] = fits.sort((a, b) => b.score - a.score);
  const fallback = source.format === 'tsv' ? '\t' : ',';
  if (!best) return fallback;
  if (best.opens || declaredColumns(source).length > 1) return best.delimiter;
  const [first, ...others] = best.rows;
  const isOneName = !/\s/.test(first.fields[0]) || others.length === 0;
  const hasDecimalCommas =
    best.delimiter === ',' && others.every((row) => /^-?[\d.]+(,\d+)?$/.test(row.fields.join(',')));
  const isOneColumn = hasDecimalCommas || (isOneName && best.delimiter !== fallback && best.typed === 0);
  if (!isOneColumn) return best.delimiter;
  return best.delimiter === ',' ? ';' : fallback;
}

/** How many of the first rows are a title: notes of one cell, or short rows above what is plainly a header. */
function countTitleRows(rows: SampleRow[], text: string, machine: Machine): number {
  const { width } = usualWidth(rows);
  if (width === 1) return 0;
  const cells = (row: SampleRow): number => row.fields.filter((field) => field !== '').length;
  const isNote = (row: SampleRow): boolean =>
    row.fields.length === 1 || (text[row.start] === '#' && row.fields.length !== width);
  const notes = rows.findIndex((row) => !isNote(row));
  const header = rows.findIndex(
    (row) => !isNote(row) && row.fields.length >= width - 1 && cells(row) > width / 2 && cells(row) > 1,
  );
  if (header > notes && header <= 20) {
    const below = rows.slice(header, header + 20);
    const kinds = kindsOf(below, machine);
    const above = rows.slice(0, header);
    const isSparse = above.every((row) => cells(row) === 1 && row.fields[0] !== '');
    const hasNames = kinds[0].every((kind) => kind !== 'value');
    const titleIsText = kindsOf(above, machine).every((row) => row[0] === 'text');
    if (looksLikeHeader(kinds) || (isSparse && hasNames && titleIsText && width > 2)) return header;
  }
  return Math.max(0, notes);
}

/** Detects a delimited file's dialect and header from its first rows. Returns undefined if it has no rows. */
export function sniff(file: SourceFile, text: string, source: SourceSpec, machine: Machine): SniffedTable | undefined {
  const { uri } = file;
  const lines = new RegExp(`^\\ufeff*(?:[^\\r\\n]*(?:\\r\\n|\\r(?!\\n)|\\n|$)){${source.skipLines ?? 0}}`);
  let from = lines.exec(text)?.[0].length ?? 0;
  // Excel reads, and some programs write, a first line that names the delimiter.
  const hint = /^"?sep=([^"\r\n\u0080-\uffff])"?(\r\n|\r|\n)/i.exec(text.slice(from, from + 10));
  from += hint?.[0].length ?? 0;
  const body = text.slice(from);
  const given = source.delimiter?.replace('\\t', '\t') ?? hint?.[1];
  const chosen = given ?? chooseDelimiter(body, source, machine);
  const quote = source.quote ?? '"';
  const delimited = sampleRows(body, chosen, quote, SAMPLE_ROWS, MOST_COLUMNS);
  if (delimited.length === 0) return undefined;
  // A list of one name under "columns" says that each line is one value.
  const isOneColumn = Array.isArray(source.columns) && source.columns.length === 1;
  const mayAlign = given === ' ' || (given === undefined && !isOneColumn);
  const gap = mayAlign ? chooseGap(body, delimited, quote, given === ' ', machine) : undefined;
  const delimiter = gap ? ' ' : chosen;
  const all = gap ? alignedRows(body, gap, quote, SAMPLE_ROWS) : delimited;
  const titles = source.skipLines === undefined ? countTitleRows(all, body, machine) : 0;
  const rows = all.slice(titles);
  const [first] = rows;
  requireFewColumns(uri, first.fields.length);

  const warnings: string[] = [];
  if (titles > 0) {
    const count = lineAt(body, first.start) - 1;
    warnings.push(
      `${uri}: ${plural(count, 'line')} at the top, starting ${quoted(body.slice(all[0].start, all[0].end))}, ` +
        `${count === 1 ? 'is' : 'are'} passed over as a title. Set the source's "skipLines" to settle it.`,
    );
  }
  const { width: usual } = usualWidth(rows.length > 1 ? rows.slice(1) : rows);
  const { names, hasHeader } = chooseNames(file, rows, usual, source, machine, (warning) => warnings.push(warning));
  if (hasHeader && first.broken && delimiter !== '\t') {
    throw new EmberlineError(
      'BAD_FILE',
      `${uri}, line ${formatCount(lineAt(text, from + first.start))}: the header has a quote that is not closed. ` +
        'Mend it, or set the source\'s "quote" to "" if quotes are ordinary text.',
    );
  }
  const dataRows = rows.slice(Number(hasHeader));
  return {
    dialect: {
      delimiter,
      gap,
      quote,
      backslash: source.escape === '\\',
      headerLine: hasHeader && names.length > 1 ? body.slice(first.start, first.end) : '',
      width: names.length,
      quotesAll: dataRows.length > 0 && rows.every((row) => row.allQuoted),
    },
    names,
    start: from + (hasHeader ? first.next : first.start),
    warnings,
  };
}
