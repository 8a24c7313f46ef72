import type { DuckDBConnection } from '@duckdb/node-api';
import { EmberlineError, messageOf } from '../../../spec/errors.js';
import type { Environment } from '../../environment.js';
import { pathSql, sqlText } from '../../sql/duckdb/quote.js';
import { withSession } from '../../sql/duckdb/session.js';
import { requireFewColumns } from '../common/limits.js';
import { distinctNames } from '../common/names.js';
import type { FileContents, RowRange, SourceFile } from '../common/profile.js';
import type { Range } from './column-ranges.js';
import { openParquet, readFooter } from './local-copy.js';
import { fileIndexSql, openAll, pathListSql, schemaHashes } from './many-files.js';

const RANGE_ROWS = 500_000;
/** A query has a cost that grows with the footer, so a large file has up to four times as many rows in each range. */
const MOST_RANGE_ROWS = 4 * RANGE_ROWS;
const RANGES_OF_A_LARGE_FILE = 32;
const RANGE_BYTES = 256 * 2 ** 20;
/** Rows of up to 512 bytes reach RANGE_ROWS first. */
const RANGE_UNPACKED_BYTES = 384 * 2 ** 20;
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'ZSTD', 'BROTLI', 'LZ4_RAW'];

type RowGroup = Required<Pick<RowRange, 'start' | 'end' | 'rows' | 'unpacked'>>;

/** Joins neighbouring row groups into ranges of about RANGE_ROWS, or fewer if the rows are long. */
function rangesOf(groups: RowGroup[]): RowRange[] {
  const pieces: (RowRange & RowGroup)[] = [];
  const share = groups.reduce((rows, group) => rows + group.rows, 0) / RANGES_OF_A_LARGE_FILE;
  const rangeRows = Math.min(MOST_RANGE_ROWS, Math.max(RANGE_ROWS, share));
  let firstRow = 0;
  for (const { start, end, rows, unpacked } of groups.filter((group) => group.rows > 0)) {
    const last = pieces.at(-1);
    const bytes = (last?.unpacked.bytes ?? 0) + unpacked.bytes;
    if (last && last.rows + rows / 2 <= rangeRows && end - last.start <= RANGE_BYTES && bytes <= RANGE_UNPACKED_BYTES) {
      last.unpacked = { bytes, columnBytes: Math.max(last.unpacked.columnBytes, unpacked.columnBytes) };
      Object.assign(last, { start: Math.min(last.start, start), end: Math.max(last.end, end), rows: last.rows + rows });
    } else pieces.push({ start, end, firstRow, rows, unpacked });
    firstRow += rows;
  }
  return pieces;
}

type Rows = unknown[][];

/** What DuckDB says of one file: a row for each column, for each row group, and for each column's chunks. */
interface FooterRows {
  schema: Rows;
  groups: Rows;
  facts: Rows;
}

async function queryFooters(files: SourceFile[], paths: string[], connection: DuckDBConnection): Promise<FooterRows[]> {
  const rowsOf = async (sql: string): Promise<Rows> => (await connection.runAndReadAll(sql)).getRowsJS();
  const hashes = paths.length > 1 ? await schemaHashes(paths, connection) : [];
  const footers: FooterRows[] = [];
  for (const [at, path] of paths.entries()) {
    const alike = hashes[at] ? footers[hashes.indexOf(hashes[at])] : undefined;
    const schema =
      alike?.schema ?? (await rowsOf(`DESCRIBE FROM read_parquet(${pathSql(path)}, hive_partitioning = false)`));
    requireFewColumns(files[at].uri, schema.length);
    footers.push({ schema, groups: [], facts: [] });
  }
  await connection.run(
    `CREATE TEMP TABLE chunks AS SELECT ${fileIndexSql(paths)} AS file,
       row_group_id, row_group_num_rows AS rows, compression, path_in_schema AS name,
       least(nullif(dictionary_page_offset, 0), data_page_offset) AS start, total_compressed_size AS bytes,
       num_values, stats_null_count, greatest(abs(TRY_CAST(stats_min_value AS HUGEINT)), abs(TRY_CAST(stats_max_value AS HUGEINT))) AS largest,
       type, total_uncompressed_size AS encoded,
       greatest(encoded, num_values * CASE WHEN type IN ('INT64', 'DOUBLE') THEN 8 ELSE 4 END) AS unpacked
     FROM parquet_metadata(${pathListSql(paths)})`,
  );
  const groups = await rowsOf(
    `SELECT file, min(start), max(start + bytes), any_value(rows), sum(unpacked), ceil(avg(encoded))
     FROM chunks GROUP BY file, row_group_id ORDER BY file, row_group_id`,
  );
  const facts = await rowsOf(
    `SELECT file, name, bool_or(type = 'INT64' AND largest > 9007199254740992),
       min(compression) FILTER (compression NOT IN (${CODECS.map(sqlText).join(', ')})),
       bool_and(stats_null_count IS NOT DISTINCT FROM num_values) FROM chunks GROUP BY file, name`,
  );
  for (const [file, ...group] of groups) footers[Number(file)].groups.push(group);
  for (const [file, ...fact] of facts) footers[Number(file)].facts.push(fact);
  return footers;
}

function contentsOf(file: SourceFile, footer: Range, { schema, groups, facts }: FooterRows): FileContents {
  const codec = facts.find((fact) => fact[2] !== null)?.[2];
  if (codec) {
    throw new EmberlineError(
      'UNSUPPORTED',
      `${file.uri} is compressed with the codec ${codec}, which DuckDB cannot read. Write it again with Snappy or Zstandard.`,
    );
  }
  const factsOf = new Map(facts.map((fact) => [fact[0], fact]));
  const names = distinctNames(schema.map(([name]) => String(name)));
  return {
    columns: schema.map(([name, type], field) => ({
      name: names[field],
      field,
      type: type === '"NULL"' ? undefined : String(type),
      exceedsDouble: (/BIGINT$/.test(String(type)) && factsOf.get(name)?.[1] === true) || undefined,
      allNull: factsOf.get(name)?.[3] === true || undefined,
    })),
    pieces: rangesOf(
      groups.map((group) => {
        const [start, end, rows, bytes, columnBytes] = group.map(Number);
        return { start, end, rows, unpacked: { bytes, columnBytes } };
      }),
    ).map((piece) => ({ ...piece, needs: [footer] })),
    warnings: [],
  };
}

/** Reads the files' footers. An error is sure to name the right file only if there is one file. */
export async function inspectParquet(files: SourceFile[], env: Environment): Promise<FileContents[]> {
  const footers: Range[] = [];
  for (const file of files) footers.push(await readFooter(file, env));
  const { paths, release } = await openAll([...files.keys()], (at) =>
    openParquet(files[at], env, { footer: footers[at] }),
  );
  try {
    const found = await withSession({ signal: env.signal, reuse: true }, (connection) =>
      queryFooters(files, paths, connection),
    );
    return files.map((file, at) => contentsOf(file, footers[at], found[at]));
  } catch (error) {
    if (error instanceof EmberlineError || env.signal.aborted) throw error;
    const [{ uri }] = files;
    const cause = messageOf(error).split('\n')[0].replaceAll(paths[0], uri);
    throw new EmberlineError('BAD_FILE', `${uri} cannot be read as Parquet (${cause}). Write it again.`);
  } finally {
    await release();
  }
}
