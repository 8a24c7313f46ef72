// Every task has a fixed cost and leaves entries in the cache, so neighbouring small files are handled as one pack.
import { createHash } from 'node:crypto';
import type { SourceFile, SourcePartition } from '../formats/common/profile.js';

/** Cached results are kept by pack, so this also bounds what a new file makes a run read again. */
const PACK_BYTES = 16 * 2 ** 20;
const SMALL_BYTES = PACK_BYTES / 8;
/** What a file and a row count as at the least, so that a pack has at most 256 files and 524,288 rows. */
const FILE_BYTES = PACK_BYTES / 256;
const ROW_BYTES = 32;
/** So few small files cost little, and left apart none is ever read again for another's sake. */
const MOST_UNPACKED = 32;

/** A partition that is several whole files, in order. */
export interface FilePack {
  files: SourcePartition[];
  rows: number;
  /** About what the rows take once they are decoded. */
  bytes: number;
}

export type Partition = SourcePartition | FilePack;

export function filesOf(partition: Partition): SourcePartition[] {
  return 'files' in partition ? partition.files : [partition];
}

export function decodedBytes(partition: Partition): number {
  return 'files' in partition ? partition.bytes : (partition.unpacked?.bytes ?? partition.end - partition.start);
}

interface Sized<T> {
  item: T;
  bytes: number;
  rank: number;
}

/**
 * Cuts a run that is too large before the file whose name has the lowest hash, and then each side in the same way.
 * The cuts so depend on names and not on positions, and a file that comes or goes moves only the cuts near it.
 */
function cutRun<T>(run: Sized<T>[], packs: T[][]): void {
  if (run.reduce((bytes, file) => bytes + file.bytes, 0) <= PACK_BYTES) {
    if (run.length > 0) packs.push(run.map(({ item }) => item));
    return;
  }
  let cut = 1;
  for (let at = 2; at < run.length; at++) if (run[at].rank < run[cut].rank) cut = at;
  cutRun(run.slice(0, cut), packs);
  cutRun(run.slice(cut), packs);
}

/** Groups the items in order. One that is not small is a group of its own. */
function pack<T>(items: readonly T[], nameOf: (item: T) => string, bytesOf: (item: T, at: number) => number): T[][] {
  const sizes = items.map((item, at) => Math.max(FILE_BYTES, bytesOf(item, at)));
  if (sizes.filter((bytes) => bytes <= SMALL_BYTES).length <= MOST_UNPACKED) return items.map((item) => [item]);
  const packs: T[][] = [];
  const run: Sized<T>[] = [];
  for (const [at, item] of items.entries()) {
    if (sizes[at] <= SMALL_BYTES) {
      run.push({ item, bytes: sizes[at], rank: createHash('sha256').update(nameOf(item)).digest().readUIntLE(0, 6) });
    } else {
      cutRun(run.splice(0), packs);
      packs.push([item]);
    }
  }
  cutRun(run, packs);
  return packs;
}

/** The files to inspect together. Only their sizes are known yet. */
export function packFiles(files: readonly SourceFile[]): SourceFile[][] {
  return pack(
    files,
    ({ name }) => name,
    ({ bytes }) => bytes,
  );
}

export function packPartitions(partitions: readonly SourcePartition[]): Partition[] {
  const sizeOf = (partition: SourcePartition, at: number): number => {
    const { file, rows } = partition;
    const isWholeFile = partitions[at - 1]?.file.uri !== file.uri && partitions[at + 1]?.file.uri !== file.uri;
    return isWholeFile ? Math.max(file.bytes, decodedBytes(partition), rows * ROW_BYTES) : Number.POSITIVE_INFINITY;
  };
  return pack(partitions, ({ file }) => file.name, sizeOf).map((files) =>
    files.length === 1
      ? files[0]
      : {
          files,
          rows: files.reduce((rows, file) => rows + file.rows, 0),
          bytes: files.reduce((bytes, file) => bytes + decodedBytes(file), 0),
        },
  );
}
