import { EmberlineError } from '../../../../spec/errors.js';
import type { SourceSpec } from '../../../../spec/pipeline/source.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { Environment } from '../../../environment.js';
import type { Format } from '../../common/format.js';
import { LONGEST_ROW_BYTES, rowTooLong } from '../../common/limits.js';
import { declaredColumns, distinctNames, nameKey } from '../../common/names.js';
import type { Coding, FileColumn, FileContents, SourceFile } from '../../common/profile.js';
import { loadDelimited } from '../fields/load-delimited.js';
import { loadDelimitedTogether } from '../fields/load-together.js';
import { readDelimited } from '../fields/read-delimited.js';
import { decodedChunks, firstBytes } from '../lines/decoded.js';
import { type Utf8Watch, withCoding } from '../lines/encoding.js';
import { endOfLines } from '../lines/whole-lines.js';
import { dateSerialWarnings } from '../values/date-serials.js';
import { Spelling } from '../values/layout.js';
import { lookalikeWarnings, moneyWarnings } from '../values/text-warnings.js';
import { type ScanResult, type ScanSettings, scanDelimited } from './scan-file.js';
import { lineAt, sniff } from './sniff.js';

/** Whole lines from the top of the file, enough to detect its dialect. */
async function readSample(file: SourceFile, source: SourceSpec, coding: Coding, env: Environment): Promise<Buffer> {
  for (let size = 2 ** 16; ; size *= 16) {
    const bytes = await firstBytes(decodedChunks(file, coding, env, 0, size + 1), size + 1);
    if (bytes.length <= size) return bytes.at(-1) === 26 ? bytes.subarray(0, -1) : bytes;
    const lines = bytes.subarray(0, endOfLines(bytes));
    const count = lines.toString('latin1').split(/[\r\n]+/, (source.skipLines ?? 0) + 30).length;
    if (count === (source.skipLines ?? 0) + 30) return lines;
    if (size < LONGEST_ROW_BYTES) continue;
    if (lines.length === 0) throw rowTooLong(file.uri, 1);
    return lines;
  }
}

/** If quoting makes rows malformed, tries backslash escapes (as Spark writes) and no quoting, and keeps the best. */
async function scanBestDialect(settings: ScanSettings, watch: () => Utf8Watch, env: Environment): Promise<ScanResult> {
  const { dialect, source } = settings;
  let best = await scanDelimited(settings, watch(), env);
  if (best.backslashes && source.escape === undefined) {
    const other = await scanDelimited({ ...settings, dialect: { ...dialect, backslash: true } }, watch(), env);
    if (other.malformed < best.malformed) best = other;
  }
  if (best.oddQuotes && dialect.delimiter === '\t' && source.quote === undefined && !dialect.quotesAll) {
    const other = await scanDelimited({ ...settings, dialect: { ...dialect, quote: '' } }, watch(), env);
    if (other.malformed <= best.malformed) best = other;
  }
  return best;
}

export async function inspectDelimited(
  coding: Coding,
  watch: () => Utf8Watch,
  file: SourceFile,
  source: SourceSpec,
  env: Environment,
): Promise<FileContents> {
  const sample = await readSample(file, source, coding, env);
  if (sample.subarray(0, 1024).filter((byte) => byte < 9).length > 2) {
    throw new EmberlineError(
      'BAD_FILE',
      `${file.uri} is not text, Parquet or Arrow. Export it as CSV or, if it is not data, narrow the path with a glob.`,
    );
  }
  watch().see(sample, 1);
  const text = sample.toString();
  const sniffed = sniff(file, text, source, env.machine);
  if (!sniffed) return { columns: [], pieces: [], warnings: [] };

  const firstLine = lineAt(text, sniffed.start);
  // The offset is found by lines, since a byte that is not UTF-8 has another length once decoded.
  const above = sample
    .toString('latin1')
    .split(/(?<=\n|\r(?!\n))/, firstLine - 1)
    .join('').length;
  const offset =
    sniffed.start >= text.length ? sample.length : above || Buffer.byteLength(text.slice(0, sniffed.start));
  const names = distinctNames(sniffed.names);
  const types = new Map(declaredColumns(source).map(({ name, type }) => [nameKey(name), type]));
  const declared = names.map((name) => types.get(nameKey(name)));
  const fields = declared.flatMap((type, field) => (type === 'VARCHAR' ? [] : field));
  const settings = { file, source, coding, dialect: sniffed.dialect, offset, firstLine, names, fields, declared };
  const { dialect, pieces, tallies, totalsLine } = await scanBestDialect(settings, watch, env);

  if (totalsLine !== undefined) {
    sniffed.warnings.push(
      `${file.uri}, line ${formatCount(totalsLine)}: the last row looks like totals, but is read as data. Remove it, or filter it out in SQL.`,
    );
  }

  const columns: FileColumn[] = names.map((name, field) => ({ name, field, census: [] }));
  for (const tally of tallies) {
    Object.assign(columns[tally.field], tally.findings());
    sniffed.warnings.push(...dateSerialWarnings(file.uri, names[tally.field], tally.sample));
    if (source.currency !== undefined || declared[tally.field]) continue;
    sniffed.warnings.push(...moneyWarnings(file.uri, names[tally.field], [...tally.texts.keys()]));
  }
  sniffed.warnings.push(...lookalikeWarnings(file.uri, text));
  // Delimiters at the ends of lines make no columns.
  const isEmptyColumn = ({ field, census = [] }: FileColumn): boolean =>
    sniffed.names[field] === '' &&
    census.length > 0 &&
    census.every((count, slot) => slot === Spelling.Empty || count === 0);
  while (sniffed.names.some(Boolean) && isEmptyColumn(columns[columns.length - 1])) columns.pop();
  return { columns, pieces, dialect, warnings: sniffed.warnings };
}

/** CSV and other delimited text. Our kernels parse it, into batches or into typed columns for DuckDB. */
export const delimitedFormat: Format = {
  inspect: (file, source, env, folder) =>
    withCoding(file, source.encoding, env, folder, (coding, watch) =>
      inspectDelimited(coding, watch, file, source, env),
    ),
  load: loadDelimited,
  read: readDelimited,
  loadTogether: loadDelimitedTogether,
};
