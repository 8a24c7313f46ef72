import type { Commands } from '../../accelerator/commands.js';
import type { Gpu } from '../../accelerator/gpu.js';
import type { BinnedPageView } from '../../wasm/trees/page-view.js';
import { binBytes, type RowSpan, TreeChunk } from './chunk.js';
import type { GpuLayout } from './layout.js';

/** For each lane, a row has a pair and a node. */
const LANE_BYTES = 12;
/** No chunk takes more than this share of the device's memory, and nor do the streamed ones in flight. */
const CHUNK_SHARE = 1 / 8;

interface ResidentChunk {
  rows: number;
  entries: number;
  chunk?: TreeChunk;
}

/** A shard's binned rows. As many as fit stay on the device; the others are uploaded for every visit. */
export class GpuTreeRows {
  /** Of the largest chunk. */
  readonly mostRows: number;
  private readonly resident: ResidentChunk[] = [];
  /** By page. A span that is in no resident chunk is streamed. */
  private readonly spans = new Map<number, (RowSpan & { home?: ResidentChunk })[]>();
  private readonly bytes: number;
  private isStreamed = false;
  private lanes = 0;

  constructor(
    private readonly gpu: Gpu,
    private readonly layout: GpuLayout,
    private readonly pages: () => Iterable<BinnedPageView>,
  ) {
    let [bytes, mostRows] = [0, 0];
    for (const page of pages()) {
      const spans = this.cut(page).map((span) => {
        bytes += this.bytesOf(span.rows, span.entries);
        this.isStreamed ||= bytes > gpu.limits.residentBytes;
        const placed = this.isStreamed ? span : this.placeInChunk(span);
        mostRows = Math.max(mostRows, placed.rowAt + placed.rows);
        return placed;
      });
      this.spans.set(page.place, spans);
    }
    this.mostRows = mostRows;
    this.bytes = bytes;
  }

  /** Whether every page stays whole on the device, with room for further buffers of these bytes a row. */
  hasRoomFor(rowBytes: readonly number[]): boolean {
    const { bufferBytes, residentBytes } = this.gpu.limits;
    const rows = this.resident.reduce((sum, home) => sum + home.rows, 0);
    return (
      [...this.spans.values()].every((spans) => spans.length <= 1) &&
      rowBytes.every((bytes) => bytes * this.mostRows <= bufferBytes) &&
      rowBytes.reduce((sum, bytes) => sum + bytes * rows, this.bytes) <= residentBytes
    );
  }

  /** Where each page is, given `hasRoomFor`. A page without rows is in no chunk. */
  *wholePages(): Iterable<{ page: BinnedPageView; chunk?: TreeChunk; rowAt: number }> {
    for (const page of this.pages()) {
      const span = this.spans.get(page.place)?.[0];
      yield { page, chunk: span?.home?.chunk, rowAt: span?.rowAt ?? 0 };
    }
  }

  /** Takes every row back to its root. The first call uploads the bins. */
  returnToRoots(commands: Commands): void {
    const isFirst = this.resident.some(({ chunk }) => !chunk);
    for (const home of this.resident) {
      home.chunk ??= new TreeChunk(this.gpu, this.layout, home.rows, home.entries);
      commands.clear(home.chunk.nodes);
    }
    if (isFirst) this.forResidentSpans((chunk, page, span) => chunk.writeBins(page, span));
  }

  /** Uploads the CPU's gradients for a round's first `lanes` trees. */
  uploadPairs(lanes: number): void {
    this.lanes = lanes;
    this.forResidentSpans((chunk, page, span) => chunk.writePairs(page, span, lanes));
  }

  /** `visit` adds its work on each chunk to `commands`. */
  async visit(commands: Commands, visit: (chunk: TreeChunk) => void): Promise<void> {
    for (const { chunk } of this.resident) visit(chunk as TreeChunk);
    if (!this.isStreamed) return;
    let bytes = 0;
    for (const page of this.pages()) {
      for (const span of this.spans.get(page.place) ?? []) {
        if (span.home) continue;
        const chunk = new TreeChunk(this.gpu, this.layout, span.rows, span.entries);
        for (const buffer of chunk.buffers) commands.temporary(buffer);
        chunk.writeBins(page, span);
        chunk.writePairs(page, span, this.lanes);
        visit(chunk);
        bytes += this.bytesOf(span.rows, span.entries);
        if (bytes < this.gpu.limits.residentBytes * CHUNK_SHARE) continue;
        await commands.flush();
        bytes = 0;
      }
    }
  }

  dispose(): void {
    for (const { chunk } of this.resident.splice(0)) for (const buffer of chunk?.buffers ?? []) buffer.destroy();
  }

  private forResidentSpans(visit: (chunk: TreeChunk, page: BinnedPageView, span: RowSpan) => void): void {
    if (this.resident.length === 0) return;
    for (const page of this.pages()) {
      for (const span of this.spans.get(page.place) ?? []) if (span.home?.chunk) visit(span.home.chunk, page, span);
    }
  }

  private bytesOf(rows: number, entries: number): number {
    return binBytes(this.layout, rows, entries) + LANE_BYTES * this.layout.shape.lanes * rows;
  }

  private fits(rows: number, entries: number): boolean {
    const { bufferBytes, residentBytes } = this.gpu.limits;
    const largest = Math.max(binBytes(this.layout, rows, entries), LANE_BYTES * rows * this.layout.shape.lanes);
    return largest <= bufferBytes && this.bytesOf(rows, entries) <= residentBytes * CHUNK_SHARE;
  }

  /** Halves a page until each part fits in a chunk. */
  private cut(page: BinnedPageView, first = 0, rows = page.rows): RowSpan[] {
    if (rows === 0) return [];
    const entries = page.entryStarts ? page.entryStarts[first + rows] - page.entryStarts[first] : 0;
    if (rows === 1 || this.fits(rows, entries)) return [{ first, rows, entries, rowAt: 0, entryAt: 0 }];
    const half = rows >> 1;
    return [...this.cut(page, first, half), ...this.cut(page, first + half, rows - half)];
  }

  private placeInChunk(span: RowSpan): RowSpan & { home: ResidentChunk } {
    let home = this.resident.at(-1);
    if (!home || !this.fits(home.rows + span.rows, home.entries + span.entries)) {
      home = { rows: 0, entries: 0 };
      this.resident.push(home);
    }
    const placed = { ...span, rowAt: home.rows, entryAt: home.entries, home };
    home.rows += span.rows;
    home.entries += span.entries;
    return placed;
  }
}
