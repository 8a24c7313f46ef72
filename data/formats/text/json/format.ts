import { NULL_WORDS } from '../../../batch/plain-spelling.js';
import { sqlText } from '../../../sql/duckdb/quote.js';
import { isNested } from '../../../sql/duckdb/types.js';
import type { FileReads, Format } from '../../common/format.js';
import { paddedDecimalSql } from '../../common/number-text.js';
import type { FieldRead } from '../../common/profile.js';
import { byteArrays } from '../../parquet/encoding.js';
import { stagingChunk } from '../../parquet/staging-file.js';
import { loadDelimited } from '../fields/load-delimited.js';
import { loadDelimitedTogether } from '../fields/load-together.js';
import { readDelimited } from '../fields/read-delimited.js';
import { withCoding } from '../lines/encoding.js';
import { type LineConverter, loadLines } from '../lines/lines.js';
import { NullMarkers } from '../values/null-markers.js';
import { parseLine } from './parse-line.js';
import { inspectJsonLines } from './scan-file.js';

/** Gives each valid line to DuckDB as one text. `areValid` says that inspection has checked them all. */
function lineTexts(areValid: boolean | undefined): LineConverter {
  const texts: Uint8Array[] = [];
  return {
    columns: [{ type: 'VARCHAR' }],
    add(line) {
      const parsed = areValid ? line : parseLine(line);
      if ('reason' in parsed) return parsed.reason;
      texts.push(Buffer.from(line.text));
    },
    flush: () => [stagingChunk(texts.length, [null], byteArrays(texts.splice(0)))],
  };
}

function valueSql(text: string, { type, nullWords }: FieldRead): string {
  if (type === 'VARCHAR' && !nullWords) return text;
  if (isNested(type)) return `from_json(TRY_CAST(${text} AS JSON), ${sqlText(JSON.stringify(type))})`;
  // Inspection found that whatever does not cast is a word for null, and a NaN is one too.
  if (type === 'DOUBLE') return `nullif(TRY_CAST(${text} AS DOUBLE), 'NaN')`;
  if (type !== 'VARCHAR') return `TRY_CAST(${text} AS ${type})`;
  return `CASE WHEN lower(${text}) NOT IN (${NULL_WORDS.map(sqlText).join(', ')}) THEN ${text} END`;
}

function suitsKernels({ partition, reads }: FileReads): boolean {
  if (!partition.plain || reads.some(({ type, nullWords }) => nullWords || isNested(type))) return false;
  // The kernel sees strings with their escapes still in them.
  return !/[\\"]/.test(new NullMarkers(partition.nullValues).texts.join());
}

/**
 * The kernels of delimited text convert flat objects, which most files hold. For nested values, rare escapes and columns
 * of mixed types, DuckDB's JSON functions extract the values instead. docs/benchmarks.md compares the two.
 */
export const jsonLinesFormat: Format = {
  inspect: (file, source, env, folder) =>
    withCoding(file, source.encoding, env, folder, (coding, watch) =>
      inspectJsonLines(coding, watch(), file, source, env),
    ),

  async load(partition, reads, env) {
    if (suitsKernels({ partition, reads })) return loadDelimited({ ...partition, currency: false }, reads, env);
    const markers = new NullMarkers(partition.nullValues);
    const loaded = await loadLines(partition, lineTexts(partition.sound), env);
    const pointers: string[] = [];
    const values = reads.map((read) => {
      const found = (read.keys ?? []).map((key) => {
        const pointer = sqlText(`/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`);
        const text = `found[${pointers.push(pointer)}]`;
        if (!read.padsDecimals || read.type !== 'VARCHAR') return text;
        return `CASE WHEN json_type(c0, ${pointer}) = 'DOUBLE' THEN ${paddedDecimalSql(text)} ELSE ${text} END`;
      });
      return valueSql(markers.sqlWithout(`coalesce(${found.join(', ')})`), read);
    });
    const found = pointers.length > 0 ? `json_extract_string(c0, [${pointers.join(', ')}])` : 'NULL';
    return { ...loaded, from: `(SELECT *, ${found} AS found FROM ${loaded.from})`, values };
  },

  read: (partition, reads, env) =>
    suitsKernels({ partition, reads }) ? readDelimited({ ...partition, currency: false }, reads, env) : undefined,

  async loadTogether(files, env) {
    if (!files.every(suitsKernels)) return undefined;
    return loadDelimitedTogether(
      files.map(({ partition, reads }) => ({ partition: { ...partition, currency: false }, reads })),
      env,
    );
  },
};
