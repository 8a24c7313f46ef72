// Plans the sources that are Delta or Iceberg tables.
import type { Environment } from '../../data/environment.js';
import { Cache, cacheKey } from '../../data/etl/cache.js';
import type { PlannedSource } from '../../data/etl/plan.js';
import { withEtlSession } from '../../data/etl/session.js';
import { type FileProfile, PROFILE_VERSION, type SourceTable } from '../../data/formats/common/profile.js';
import { packPartitions } from '../../data/sources/packs.js';
import type { Predicate } from '../../data/sql/analysis/conditions.js';
import { filterOf } from '../../data/sql/analysis/filters.js';
import { readTable } from '../../data/tables/find-table.js';
import { countRemainingRows } from '../../data/tables/scan/load-file.js';
import { mapInBatches } from '../../data/tables/scan/log-files.js';
import { partitionsOfFile, profileOfTable } from '../../data/tables/scan/partitions.js';
import { pruneFiles } from '../../data/tables/scan/prune.js';
import type { TableField, TableFile, TableVersion } from '../../data/tables/scan/table.js';
import type { TableRequest } from './interface.js';

export interface OpenSource {
  source: PlannedSource;
  /** A table has only its columns until this gives it the partitions whose rows may meet `predicate`. */
  pruned?(predicate: Predicate): Promise<PlannedSource>;
}

/** Each file's rows, counted and cached where the log does not have them. */
async function rowCounts(
  files: TableFile[],
  fields: TableField[],
  { job, run }: TableRequest,
  env: Environment,
): Promise<number[]> {
  const keys = new Map(
    files.flatMap((file) =>
      file.rows === undefined ? [[file, cacheKey('rows', PROFILE_VERSION, file)] as const] : [],
    ),
  );
  const cache = new Cache(env.storage, run.store);
  if (keys.size > 0) await cache.announce([...keys.values()]);
  const count = async ([file, key]: [TableFile, string]): Promise<[TableFile, number]> => {
    const { value } = await cache.ensure(key, () =>
      withEtlSession({ ...job, ...run }, env, {}, (connection) => countRemainingRows(file, fields, connection, env)),
    );
    return [file, value];
  };
  const counted = new Map(await mapInBatches([...keys], count, env.machine.threads));
  return files.map((file) => file.rows ?? (counted.get(file) as number));
}

/** `unify` applies the source's settings to the table's columns. */
export async function openTable(
  { name, spec, table }: Pick<PlannedSource, 'name' | 'spec'> & { table: TableVersion },
  unify: (profiles: FileProfile[]) => SourceTable,
  request: TableRequest,
  env: Environment,
): Promise<OpenSource> {
  const { fields, files } = await readTable(table, env);
  const clock = { time: request.run.time, timeZone: request.job.timeZone };
  // The table stands for its files wherever inputs are listed, since it may have many thousands.
  const whole = {
    uri: table.uri,
    name: '',
    bytes: files.reduce((bytes, { file }) => bytes + file.bytes, 0),
    version: table.version,
  };
  const profile = await withEtlSession(clock, env, {}, (connection) => profileOfTable(whole, fields, connection));
  const {
    columns,
    partitions: [{ reads, ...empty }],
  } = unify([profile]);
  const source: PlannedSource = {
    name,
    spec,
    files: [whole],
    columns,
    partitions: [{ ...empty, reads: [] }],
    table: { ...table, files: files.length, filesRead: 0, shared: { fields, reads } },
  };
  // The log's statistics say nothing of a column that is read as another type, or in which some values become null.
  const prunable = columns.flatMap((column, place) => {
    const read = reads[place];
    const isAsStored = 'field' in read && read.type === column.type && !read.markers;
    return isAsStored && typeof fields[place].type === 'string' ? { ...column, place } : [];
  });
  return {
    source,
    async pruned(predicate) {
      const kept = await withEtlSession(clock, env, { clock: true }, async (connection) =>
        pruneFiles(files, await filterOf(connection, predicate), prunable, clock.timeZone, connection),
      );
      const needed = kept.map(({ file }) => file);
      const rows = await rowCounts(needed, fields, request, env);
      const partitions = needed.flatMap((file, at) => partitionsOfFile(file, rows[at], empty.onBadRow));
      return {
        ...source,
        partitions: partitions.length > 0 ? packPartitions(partitions) : source.partitions,
        table: source.table && { ...source.table, filesRead: needed.length },
      };
    },
  };
}
