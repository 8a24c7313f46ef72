import { open, rm } from 'node:fs/promises';
import { bytesOf } from '../../../kernels/wasm/copy.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { SourceSpec } from '../../../spec/source.js';
import { quoted } from '../../../spec/wording.js';
import { sqlText } from '../../duckdb/quote.js';
import type { Environment } from '../../environment.js';
import { explainFileError } from '../../storage/file-errors.js';
import { scratchPath } from '../../storage/scratch.js';
import type { Format } from '../format.js';
import { LONGEST_ROW_BYTES, requireFewColumns } from '../limits.js';
import { declaredColumns, distinctNames, nameKey } from '../names.js';
import { pathSql } from '../path-sql.js';
import type { Coding, FieldRead, FileContents, RejectedRow, SourceFile, SourcePartition } from '../profile.js';
import { isNested } from '../sql-types.js';
import { decodedChunks, isSeekable } from './decoded.js';
import { type Utf8Watch, withCoding } from './encoding.js';
import { parseLine } from './json-line.js';
import { dialectOfKeys, seePlainLines } from './json-plain.js';
import { NULL_WORDS, Shape } from './json-shape.js';
import { lineRuns, linesOf, locateLines, rejectLine } from './lines.js';
import { PieceCutter } from './pieces.js';
import { stageDelimited } from './stage-delimited.js';
import { type Chunks, endOfLines, visitLines } from './whole-lines.js';

const PRIMER_BYTES = 2 ** 15;

function textWarnings({ uri }: SourceFile, name: string, shape: Shape): string[] {
  const column = `${uri}: the column ${quoted(name)} is read as text, since it holds`;
  if (shape.isMixed) return [`${column} numbers and other values. To have numbers, give it a type under "columns".`];
  if (!shape.hasOtherDates) return [];
  return [
    `${column} dates that are not in ISO 8601. To have dates, set "dateFormat" and give it a type under "columns".`,
  ];
}

async function inspectIn(
  coding: Coding,
  watch: Utf8Watch,
  file: SourceFile,
  source: SourceSpec,
  env: Environment,
): Promise<FileContents> {
  const columns = new Map<string, { keys: string[]; shape: Shape }>();
  const shapeOfKey = new Map<string, Shape>();
  const addKey = (key: string): Shape => {
    const column = columns.get(nameKey(key)) ?? { keys: [], shape: new Shape() };
    column.keys.push(key);
    columns.set(nameKey(key), column);
    shapeOfKey.set(key, column.shape);
    requireFewColumns(file.uri, shapeOfKey.size);
    return column.shape;
  };
  const cutter = new PieceCutter(file.bytes, isSeekable(coding));
  const place = { uri: file.uri, offset: 0, firstLine: 1 };
  // Where the runs start that have a bad line, and those that have one which the kernel does not take.
  const oddOffsets: number[] = [];
  const fancyOffsets: number[] = [];
  let firstFault: string | undefined;
  const parseLines = (text: Uint8Array): { rows: number; lines: number } => {
    const { lines, count } = linesOf(bytesOf(text), place.firstLine, file.uri);
    if (place.offset === 0 && /^\[\s*(\{|$)/.test(lines[0]?.text ?? '')) {
      throw new EmberlineError(
        'UNSUPPORTED',
        `${file.uri} is one JSON array, where JSON Lines is needed. Write one object a line, as jq -c '.[]' does.`,
      );
    }
    for (const line of lines) {
      const parsed = parseLine(line);
      if ('reason' in parsed) {
        firstFault ??= `line ${line.number}: ${parsed.reason}`;
        if (oddOffsets.at(-1) !== place.offset) oddOffsets.push(place.offset);
      } else for (const key in parsed.row) (shapeOfKey.get(key) ?? addKey(key)).add(parsed.row[key], parsed.text);
    }
    return { rows: lines.length, lines: count };
  };
  const chunks: Chunks = (arena) => decodedChunks(file, coding, env, 0, file.bytes, arena);
  await visitLines(chunks, place, env.machine, (text, _last, arena) => {
    if (text.length === 0) return 0;
    watch.see(text, place.firstLine);
    // The first lines teach the kernel the keys, and which of them hold text.
    if (place.offset === 0) parseLines(text.subarray(0, endOfLines(text.subarray(0, PRIMER_BYTES))));
    const seePlain = (): ReturnType<typeof seePlainLines> => seePlainLines(text, shapeOfKey, env.machine, arena);
    let run = seePlain();
    if (!run) {
      run = parseLines(text);
      if (!seePlain()) fancyOffsets.push(place.offset);
    }
    cutter.add(place.offset, place.offset + text.length, place.firstLine, run.rows);
    place.offset += text.length;
    place.firstLine += run.lines;
    return text.length;
  });
  if (columns.size === 0 && firstFault) {
    throw new EmberlineError(
      'BAD_FILE',
      `${file.uri}, ${firstFault}, and no other line is a row. Check the file, and the source's "format".`,
    );
  }
  const declared = new Set(declaredColumns(source).flatMap(({ name, type }) => (type ? nameKey(name) : [])));
  const found = [...columns.values()];
  const arePlain = found.every(({ keys, shape }) => keys.length === 1 && shape.isPlain);
  const names = distinctNames(found.map(({ keys }) => keys[0]));
  return {
    columns: found.map(({ keys, shape }, field) => ({
      name: names[field],
      field,
      keys,
      type: shape.type(),
      exceedsDouble: shape.exceedsDouble,
    })),
    pieces: cutter.finish().map((piece) => {
      const isFreeOf = (offsets: number[]): boolean => !offsets.some((at) => at >= piece.start && at < piece.end);
      return { ...piece, sound: isFreeOf(oddOffsets), plain: arePlain && isFreeOf(fancyOffsets) };
    }),
    dialect: arePlain ? dialectOfKeys([...shapeOfKey.keys()]) : undefined,
    warnings: found.flatMap(({ shape }, field) =>
      declared.has(nameKey(names[field])) ? [] : textWarnings(file, names[field], shape),
    ),
  };
}

/** Writes the partition's lines with `null` for each bad one, so that every row keeps its place. */
async function copyLines(partition: SourcePartition, path: string, env: Environment): Promise<RejectedRow[]> {
  const rejected: RejectedRow[] = [];
  const handle = await open(path, 'w');
  try {
    let place = partition.firstRow;
    for await (const { lines } of lineRuns(partition.file, partition.coding as Coding, env, partition)) {
      const texts = lines.map((line, at) => {
        const parsed = partition.sound ? line : parseLine(line);
        if (!('reason' in parsed)) return line.text;
        rejected.push(rejectLine(partition, place + at, line, parsed.reason));
        return 'null';
      });
      place += lines.length;
      await handle.writeFile(`${texts.join('\n')}\n`);
    }
  } finally {
    await handle.close();
  }
  return rejected;
}

function valueSql(text: string, { type, nullWords }: FieldRead): string {
  if (type === 'VARCHAR' && !nullWords) return text;
  if (isNested(type)) return `from_json(TRY_CAST(${text} AS JSON), ${sqlText(JSON.stringify(type))})`;
  // Inspection found that whatever does not cast is a word for null, and a NaN is one too.
  if (type === 'DOUBLE') return `nullif(TRY_CAST(${text} AS DOUBLE), 'NaN')`;
  if (type !== 'VARCHAR') return `TRY_CAST(${text} AS ${type})`;
  return `CASE WHEN lower(${text}) NOT IN (${NULL_WORDS.map(sqlText).join(', ')}) THEN ${text} END`;
}

/** Types are proved here, over every line. The kernels then make columns of plain lines, and DuckDB of any others. */
export const jsonLinesFormat: Format = {
  inspect: (file, source, env) =>
    withCoding(file, source.encoding, env, (coding, watch) => inspectIn(coding, watch(), file, source, env)),

  async stage(partition, reads, env) {
    const isPlain = partition.plain && reads.every(({ type, nullWords }) => !nullWords && !isNested(type));
    if (isPlain) return stageDelimited({ ...partition, nullValues: undefined }, reads, env);
    const path = scratchPath('.jsonl');
    const release = (): Promise<void> => rm(path, { force: true });
    const rejected = await copyLines(partition, path, env).catch(async (error: unknown) => {
      await release();
      throw explainFileError(error, path);
    });
    const pointers: string[] = [];
    const values = reads.map((read) => {
      const pointerOf = (key: string): string => sqlText(`/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`);
      const found = (read.keys ?? []).map((key) => `found[${pointers.push(pointerOf(key))}]`);
      return valueSql(`coalesce(${found.join(', ')})`, read);
    });
    const objects = `read_ndjson_objects(${pathSql(path)}, hive_partitioning = false, maximum_object_size = ${LONGEST_ROW_BYTES * 3})`;
    const found = pointers.length > 0 ? `json_extract_string(json, [${pointers.join(', ')}])` : 'NULL';
    return {
      from: `(SELECT ${found} AS found, starts_with(json, '{') AS sound, row_number() OVER () - 1 AS place FROM ${objects})`,
      where: rejected.length > 0 ? 'sound' : undefined,
      values,
      place: `(place + ${partition.firstRow})`,
      rejected,
      locate: (places) => locateLines(partition, places, env),
      release,
    };
  },
};
