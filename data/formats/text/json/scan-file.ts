import { bytesOf } from '../../../../kernels/wasm/copy.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { SourceSpec } from '../../../../spec/pipeline/source.js';
import { formatCount, quoted, quotedList } from '../../../../spec/text/wording.js';
import type { Environment } from '../../../environment.js';
import { requireFewColumns } from '../../common/limits.js';
import { declaredColumns, distinctNames, nameKey } from '../../common/names.js';
import type { Coding, FileContents, SourceFile } from '../../common/profile.js';
import { decodedChunks } from '../lines/decoded.js';
import type { Utf8Watch } from '../lines/encoding.js';
import { linesOf } from '../lines/lines.js';
import { RowRangeBuilder } from '../lines/row-ranges.js';
import { type Chunks, endOfLines, visitLines } from '../lines/whole-lines.js';
import { dateSerialWarnings, SERIAL_SAMPLE } from '../values/date-serials.js';
import { NullMarkers } from '../values/null-markers.js';
import { lookalikeWarnings } from '../values/text-warnings.js';
import { dialectOfKeys, seePlainLines } from './flat-lines.js';
import { parseLine } from './parse-line.js';
import { JsonTypeTracker } from './type-tracker.js';

const FIRST_LINES_BYTES = 2 ** 15;

function textWarnings({ uri }: SourceFile, name: string, tracker: JsonTypeTracker, sample: unknown[]): string[] {
  const column = `${uri}: the column ${quoted(name)} is read as text, since it holds`;
  if (tracker.isMixed) return [`${column} numbers and other values. To have numbers, give it a type under "columns".`];
  if (tracker.keepsDigits)
    return [`${column} fractions and long integers. To round those, give it the type DOUBLE under "columns".`];
  const isQuotedNumber = (value: unknown): boolean =>
    typeof value === 'string' && /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(value);
  if (sample.length > 0 && sample.every(isQuotedNumber))
    return [`${column} numbers in quotes. To have numbers, give it a type under "columns".`];
  if (!tracker.hasOtherDates) return [];
  return [
    `${column} dates that are not in ISO 8601. To have dates, set "dateFormat" and give it a type under "columns".`,
  ];
}

/** Keys that differ only in case or spaces are one column, so a row may have a value for only one of them. */
function requireOneValue(row: Record<string, unknown>, keys: string[], uri: string, line: number): void {
  const given = keys.filter((key) => Object.hasOwn(row, key) && row[key] !== null);
  if (given.length < 2) return;
  throw new EmberlineError(
    'AMBIGUOUS_INPUT',
    `${uri}, line ${formatCount(line)}: the object has the keys ${quotedList(given)}, which name the same column, ` +
      'since case and spaces round a name do not count. Rename one.',
  );
}

/** Finds the columns of a JSON Lines file, and infers their types from every line. */
export async function inspectJsonLines(
  coding: Coding,
  watch: Utf8Watch,
  file: SourceFile,
  source: SourceSpec,
  env: Environment,
): Promise<FileContents> {
  const columns = new Map<string, { keys: string[]; tracker: JsonTypeTracker }>();
  const trackerOfKey = new Map<string, JsonTypeTracker>();
  // The keys of each column that has several.
  const respelled: string[][] = [];
  const addKey = (key: string): JsonTypeTracker => {
    const column = columns.get(nameKey(key)) ?? { keys: [], tracker: new JsonTypeTracker() };
    if (column.keys.push(key) === 2) respelled.push(column.keys);
    columns.set(nameKey(key), column);
    trackerOfKey.set(key, column.tracker);
    requireFewColumns(file.uri, trackerOfKey.size);
    return column.tracker;
  };
  const ranges = new RowRangeBuilder(file, coding);
  const place = { uri: file.uri, offset: 0, firstLine: 1 };
  // The offsets of the runs of lines that have a bad line, and of those that have a line the kernel cannot split.
  const invalidOffsets: number[] = [];
  const irregularOffsets: number[] = [];
  let firstFault: string | undefined;
  const markers = new NullMarkers(source.nullValues);
  const firstRows: Record<string, unknown>[] = [];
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
        if (invalidOffsets.at(-1) !== place.offset) invalidOffsets.push(place.offset);
        continue;
      }
      for (const key in parsed.row) {
        const tracker = trackerOfKey.get(key) ?? addKey(key);
        if (!markers.has(parsed.row[key])) tracker.add(parsed.row[key], parsed.text);
      }
      if (place.offset === 0 && firstRows.length < SERIAL_SAMPLE) firstRows.push(parsed.row);
      for (const keys of respelled) requireOneValue(parsed.row, keys, file.uri, line.number);
    }
    return { rows: lines.length, lines: count };
  };
  const chunks: Chunks = (arena) => decodedChunks(file, coding, env, 0, undefined, arena);
  await visitLines(chunks, place, env.machine, (text, _last, arena) => {
    if (text.length === 0) return 0;
    watch.see(text, place.firstLine);
    // The kernel must be told the keys and which of them hold text, so the first lines are parsed here.
    if (place.offset === 0) parseLines(text.subarray(0, endOfLines(text.subarray(0, FIRST_LINES_BYTES))));
    const seePlain = (): ReturnType<typeof seePlainLines> =>
      respelled.length > 0 ? undefined : seePlainLines(text, trackerOfKey, env.machine, arena);
    let run = seePlain();
    if (!run) {
      run = parseLines(text);
      if (!seePlain()) irregularOffsets.push(place.offset);
    }
    ranges.add(place.offset, place.offset + text.length, place.firstLine, run.rows);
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
  const arePlain = found.every(({ keys, tracker }) => keys.length === 1 && tracker.isPlain);
  const names = distinctNames(found.map(({ keys }) => keys[0]));
  return {
    columns: found.map(({ keys, tracker }, field) => ({
      name: names[field],
      field,
      keys,
      type: tracker.type(),
      exceedsDouble: tracker.exceedsDouble,
    })),
    pieces: ranges.finish().map((piece) => {
      const isFreeOf = (offsets: number[]): boolean => !offsets.some((at) => at >= piece.start && at < piece.end);
      return { ...piece, sound: isFreeOf(invalidOffsets), plain: arePlain && isFreeOf(irregularOffsets) };
    }),
    dialect: arePlain ? dialectOfKeys([...trackerOfKey.keys()]) : undefined,
    warnings: [
      ...found.flatMap(({ keys, tracker }, field) => {
        const name = names[field];
        if (declared.has(nameKey(name))) return [];
        const sample = firstRows
          .map((row) => row[keys[0]] ?? null)
          .filter((value) => value !== null && !markers.has(value));
        return [...textWarnings(file, name, tracker, sample), ...dateSerialWarnings(file.uri, name, sample)];
      }),
      ...lookalikeWarnings(
        file.uri,
        firstRows
          .flatMap(Object.values)
          .filter((value) => typeof value === 'string')
          .join(),
      ),
    ],
  };
}
