/*
 * An exchange brings rows with equal keys together. Each task writes one file, which holds a piece for each bucket in
 * turn, and each reader fetches its piece of every file. A piece is a Parquet file of its own.
 *
 * Pieces must stay large, since each costs a request. So a task writes at most `fanOut` of them, and where there are
 * more buckets than that, a piece holds a range of buckets that a further round divides.
 */
import type { StoredFile } from '../storage/storage.js';
import type { ExchangeBase } from './plan.js';
import type { Sizes } from './sizes.js';

/** What a task may hold in buffers for its pieces. */
export const BUFFER_BYTES = 128 * 2 ** 20;
/** DuckDB keeps two chunks of 2,048 rows for each piece that it is writing. */
const BUFFERED_ROWS = 4096;

export type Piece = [bytes: number, rows: number, checksum: number];

export interface ExchangeFile extends StoredFile {
  firstBucket: number;
  pieces: Piece[];
  /** The bytes of text and lists in a mean row. */
  longBytes: number;
}

/** One round's files, in the order of the rows that they were made from. */
export interface ExchangeRound {
  /** The buckets in each piece. It is 1 in the last round. */
  span: number;
  files: ExchangeFile[];
}

/** The `span` of each round. `buckets` is a power of two. */
export function spansOf(buckets: number, rowBytes: number, { fanOut }: Sizes): number[] {
  const most = Math.min(fanOut, Math.max(4, BUFFER_BYTES / BUFFERED_ROWS / rowBytes));
  const bits = Math.log2(buckets);
  const rounds = Math.max(1, Math.ceil(bits / Math.floor(Math.log2(most))));
  return Array.from({ length: rounds }, (_, round) => 2 ** Math.floor((bits * (rounds - 1 - round)) / rounds));
}

/** What a task should read in order to write this many pieces of a good size. */
export function taskBytes(pieces: number, { bucketBytes }: Sizes): number {
  return bucketBytes * Math.min(2, pieces / 16);
}

export interface PieceInFile {
  /** Its file's place in the round. */
  at: number;
  start: number;
  piece: Piece;
}

/** The pieces that hold a bucket, leaving out those with no rows. */
export function piecesOf({ span, files }: ExchangeRound, bucket: number, first = 0, end = files.length): PieceInFile[] {
  const found: PieceInFile[] = [];
  for (let at = first; at < end; at++) {
    const { firstBucket, pieces } = files[at];
    const place = Math.floor((bucket - firstBucket) / span);
    if (!pieces[place]?.[1]) continue;
    const start = pieces.slice(0, place).reduce((bytes, [own]) => bytes + own, 0);
    found.push({ at, start, piece: pieces[place] });
  }
  return found;
}

/** The next round's tasks. Each takes neighbouring pieces of one range of buckets, up to about `mostRows`. */
export function groupsOf(round: ExchangeRound, buckets: number, mostRows: number): NonNullable<ExchangeBase['groups']> {
  const groups: NonNullable<ExchangeBase['groups']> = [];
  for (let bucket = 0; bucket < buckets; bucket += round.span) {
    let rows = Number.POSITIVE_INFINITY;
    for (const { at, piece } of piecesOf(round, bucket)) {
      if (rows + piece[1] > mostRows) {
        groups.push([bucket, at, at]);
        rows = 0;
      }
      groups[groups.length - 1][2] = at + 1;
      rows += piece[1];
    }
  }
  return groups.length > 0 ? groups : [[0, 0, 0]];
}
