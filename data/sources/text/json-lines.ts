import { open, rm } from 'node:fs/promises';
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
import { isSeekable } from './decoded.js';
import { type Utf8Watch, withCoding } from './encoding.js';
import { NULL_WORDS, Shape } from './json-shape.js';
import { type Line, lineRuns, locateLines, NOT_UTF8, rejectLine } from './lines.js';
import { PieceCutter } from './pieces.js';

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const NOT_FINITE = new RegExp(`${STRING}|NaN|-?Infinity`, 'g');
const STRING_OR_BRACKET = new RegExp(`(${STRING})(\\s*:)?|[{}]`, 'g');

type Parsed = { row: Record<string, unknown>; text: string } | { reason: string };

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Parsers disagree on which of two equal keys wins, so neither may. */
function repeatsKey(text: string, keys: number): boolean {
  let colons = 0;
  for (let at = text.indexOf('":'); at >= 0; at = text.indexOf('":', at + 2)) colons++;
  if (colons === keys) return false;
  let [depth, written] = [0, 0];
  for (const [token, , colon] of text.matchAll(STRING_OR_BRACKET)) {
    if (colon && depth === 1) written++;
    depth += token === '{' ? 1 : token === '}' ? -1 : 0;
  }
  return written > keys;
}

function parseLine(line: Line): Parsed {
  if (!line.isUtf8) return { reason: NOT_UTF8 };
  let { text } = line;
  let row = parseJson(text);
  if (row === undefined) {
    // Python writes these words, though JSON has none such.
    text = text.replace(NOT_FINITE, (token) =>
      token[0] === '"' ? token : token === 'NaN' ? 'null' : token.replace('Infinity', '1e999'),
    );
    row = parseJson(text);
  }
  if (row === undefined) return { reason: 'the line is not valid JSON (each line must hold one whole object)' };
  if (row === null || typeof row !== 'object' || Array.isArray(row)) return { reason: 'the line is not a JSON object' };
  if (repeatsKey(text, Object.keys(row).length)) return { reason: 'the object has the same key twice' };
  if (text.includes('\\u') && /\\ud[89a-f]/.test(JSON.stringify(row).replaceAll('\\\\', ''))) {
    return { reason: 'the line has half of a UTF-16 surrogate pair' };
  }
  return { row: row as Record<string, unknown>, text };
}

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
  const oddOffsets: number[] = [];
  let firstFault: string | undefined;
  for await (const { bytes, offset, firstLine, lines } of lineRuns(file, coding, env)) {
    watch.see(bytes, firstLine);
    if (offset === 0 && /^\[\s*(\{|$)/.test(lines[0]?.text ?? '')) {
      throw new EmberlineError(
        'UNSUPPORTED',
        `${file.uri} is one JSON array, where JSON Lines is needed. Write one object a line, as jq -c '.[]' does.`,
      );
    }
    for (const line of lines) {
      const parsed = parseLine(line);
      if ('reason' in parsed) {
        firstFault ??= `line ${line.number}: ${parsed.reason}`;
        if (oddOffsets.at(-1) !== offset) oddOffsets.push(offset);
      } else for (const key in parsed.row) (shapeOfKey.get(key) ?? addKey(key)).add(parsed.row[key], parsed.text);
    }
    cutter.add(offset, offset + bytes.length, firstLine, lines.length);
  }
  if (columns.size === 0 && firstFault) {
    throw new EmberlineError(
      'BAD_FILE',
      `${file.uri}, ${firstFault}, and no other line is a row. Check the file, and the source's "format".`,
    );
  }
  const declared = new Set(declaredColumns(source).flatMap(({ name, type }) => (type ? nameKey(name) : [])));
  const found = [...columns.values()];
  const names = distinctNames(found.map(({ keys }) => keys[0]));
  return {
    columns: found.map(({ keys, shape }, field) => ({
      name: names[field],
      field,
      keys,
      type: shape.type(),
      exceedsDouble: shape.exceedsDouble,
    })),
    pieces: cutter
      .finish()
      .map((piece) => ({ ...piece, sound: !oddOffsets.some((at) => at >= piece.start && at < piece.end) })),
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

/** Types are proved here, over every line. DuckDB then only picks the values out. */
export const jsonLinesFormat: Format = {
  inspect: (file, source, env) =>
    withCoding(file, source.encoding, env, (coding, watch) => inspectIn(coding, watch(), file, source, env)),

  async stage(partition, reads, env) {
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
