import { type ColumnSchema, ROW_KEY } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import { nameKey } from '../formats/common/names.js';
import { emptySql } from '../sql/analysis/bind.js';
import { pathSql, sqlName } from '../sql/duckdb/quote.js';
import { inParallel } from '../storage/in-parallel.js';
import type { LocalFile } from '../storage/storage.js';
import { damagedCache, readingCached } from './cache-marker.js';
import type { WrittenRows } from './plan.js';

// Rows between steps are Parquet files whose columns are named by position, so that any name survives.

/** Parquet would round these or has no such type, so they are stored as text. */
const AS_TEXT = /\b(U?HUGEINT|BIGNUM|INTERVAL|BIT|ENUM|TIME WITH TIME ZONE|TIME_NS)\b/;
/** Trying a large dictionary on each column of floats is a good part of the time that a file takes to write. */
export const PARQUET_OPTIONS = 'FORMAT parquet, WRITE_BLOOM_FILTER false, DICTIONARY_SIZE_LIMIT 2048';
export const OPENS_AT_ONCE = 8;
/** One request for a file this small costs less than several for its footer and columns. */
const SMALL_FILE_BYTES = 2 ** 18;

type Layout = Pick<WrittenRows, 'held' | 'columns'>;

/** A file, or the rows of it from `range[0]` up to `range[1]`. */
export interface Slice {
  uri: string;
  range?: [number, number];
}

/** Takes the work that must be done when the rows have been read. */
export type Defer = (release: () => Promise<void>) => void;

/** The select list that gives these columns their stored form. */
export function storedItems(columns: readonly ColumnSchema[]): string {
  return columns
    .map(({ name, type }, at) => `${sqlName(name)}${AS_TEXT.test(type) ? '::VARCHAR' : ''} AS c${at}`)
    .join(', ');
}

/** For each column, its place in the files, or undefined if it is to be NULL. */
function placesOf({ held, columns }: Layout, wanted: readonly string[] | undefined): (number | undefined)[] {
  const wantedKeys = wanted && new Set([...wanted, ROW_KEY].map(nameKey));
  const places = new Map(held.map(({ name }, at) => [name, at]));
  return columns.map(({ name }) => (wantedKeys?.has(nameKey(name)) === false ? undefined : places.get(name)));
}

/** A query of the rows of local files, in order. */
export function storedRowsSql(files: readonly Slice[], layout: Layout, wanted?: readonly string[]): string {
  if (files.length === 0) return emptySql(layout.columns);
  const items = placesOf(layout, wanted).map((place, at) => {
    const { name, type } = layout.columns[at];
    return `${place === undefined ? 'NULL' : `c${place}`}::${type} AS ${sqlName(name)}`;
  });
  const [{ range }] = files;
  const where = range ? ` WHERE file_row_number >= ${range[0]} AND file_row_number < ${range[1]}` : '';
  const paths = files.map(({ uri }) => pathSql(uri));
  return `SELECT ${items.join(', ')} FROM read_parquet([${paths.join(', ')}], hive_partitioning = false)${where}`;
}

/** `fields` are the columns that will be read. */
function openStored({ uri, range }: Slice, fields: number[], isAll: boolean, env: Environment): Promise<LocalFile> {
  return readingCached(env.storage, uri, async () => {
    const file = await env.storage.stat(uri);
    if (!file) throw damagedCache(uri);
    if ((isAll && !range) || file.bytes < SMALL_FILE_BYTES) return env.storage.open(file);
    const { openParquet } = await import('../formats/parquet/local-copy.js');
    return openParquet(file, env, { selection: { fields, rows: range } });
  });
}

/**
 * A query of cached files, or of a range of one. Where `wanted` is given, the other columns come as NULL, and are not
 * downloaded from object storage.
 */
export async function openStoredRows(
  slices: readonly Slice[],
  layout: Layout,
  wanted: readonly string[] | undefined,
  defer: Defer,
  env: Environment,
): Promise<string> {
  const fields = placesOf(layout, wanted).filter((place) => place !== undefined);
  const local: Slice[] = [];
  await inParallel(slices.length, OPENS_AT_ONCE, async (at) => {
    const { path, release } = await openStored(slices[at], fields, fields.length === layout.held.length, env);
    defer(release);
    local[at] = { ...slices[at], uri: path };
  });
  return storedRowsSql(local, layout, wanted);
}

/** Runs `work`, and then whatever it has deferred. */
export async function deferring<T>(work: (defer: Defer) => Promise<T>): Promise<T> {
  const releases: Parameters<Defer>[0][] = [];
  try {
    return await work((release) => releases.push(release));
  } finally {
    await Promise.all(releases.map((release) => release()));
  }
}
