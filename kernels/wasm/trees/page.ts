import { BinnedPageRecord } from '#kernel-layouts';
import type { Arena } from '../arena.js';
import type { ResidentPage } from '../resident-pages.js';
import type { BinLayout } from './layout.js';

type Section = Exclude<keyof typeof BinnedPageRecord.at, 'rows' | 'capacity'>;
const HEADER_BYTES = 64;

export interface BinnedPageInfo {
  index: number;
  /** Its place among the shard's pages. */
  place: number;
  rows: number;
  capacity: number;
  startScores?: Float32Array[];
  /** The byte offset of each section, or 0. */
  offsets: Record<Section, number>;
}

export type BinnedPage = ResidentPage<BinnedPageInfo>;

export function measurePage(
  layout: BinLayout,
  rows: number,
  entryCount: number,
  hasWeights: boolean,
): Pick<BinnedPageInfo, 'capacity' | 'offsets'> & { bytes: number; mutableBytes: number } {
  const capacity = Math.max(16, Math.ceil(rows / 16) * 16);
  const { lanes, baseScores, features } = layout.shape;
  const hasEntries = features.length > layout.columnCount;
  // Only the sections from `scores` on change after binning, so they go last.
  const sizes: Record<Section, number> = {
    columns: capacity * layout.recordBytes,
    records: capacity * layout.recordBytes,
    entryStarts: hasEntries ? (capacity + 1) * 4 : 0,
    entries: hasEntries ? (entryCount + 1) * 4 : 0,
    targets: capacity * 4,
    weights: hasWeights ? capacity * 4 : 0,
    keys: capacity * 4,
    roles: capacity,
    scores: capacity * 4 * baseScores.length,
    pairs: capacity * 8 * lanes,
    orders: capacity * 2 * lanes,
  };
  const offsets = { ...sizes };
  let bytes = HEADER_BYTES;
  for (const section of Object.keys(sizes) as Section[]) {
    if (sizes[section] === 0) continue;
    offsets[section] = bytes;
    bytes += Math.ceil(sizes[section] / 64) * 64;
  }
  return { capacity, offsets, bytes, mutableBytes: bytes - (offsets.scores || offsets.pairs) };
}

export function writeHeader({ address, info }: BinnedPage, buffer: ArrayBuffer): void {
  const header = new Int32Array(buffer, address, BinnedPageRecord.words);
  const fields = { ...info, ...info.offsets };
  for (const [field, at] of Object.entries(BinnedPageRecord.at)) header[at] = fields[field as Section];
}

export function scoresAddress({ address, info }: BinnedPage, output: number): number {
  return address + info.offsets.scores + output * info.capacity * 4;
}

export function resetScores(page: BinnedPage, baseScores: readonly number[], buffer: ArrayBuffer): void {
  baseScores.forEach((score, output) => {
    const scores = new Float32Array(buffer, scoresAddress(page, output), page.info.capacity).fill(score);
    if (page.info.startScores) scores.set(page.info.startScores[output]);
  });
}

/** The address of a list of pages as kernels take it. */
export function writeWindow(window: readonly BinnedPage[], arena: Arena): number {
  const record = arena.array(Uint32Array, 1 + 2 * window.length);
  record[0] = window.length;
  window.forEach(({ address, info }, at) => {
    record[1 + 2 * at] = address;
    record[2 + 2 * at] = info.place;
  });
  return record.byteOffset;
}
