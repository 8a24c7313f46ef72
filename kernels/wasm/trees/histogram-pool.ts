import type { Arena } from '../arena.js';

/** Room for histograms, by address. Some are kept for a node, so that its larger child need not read its rows. */
export class HistogramPool {
  private readonly unused: number[] = [];
  private readonly kept: Map<number, number>[];
  private keptCount = 0;

  constructor(
    private readonly bytes: number,
    private readonly mostKept: number,
    lanes: number,
    private readonly arena: Arena,
  ) {
    this.kept = Array.from({ length: lanes }, () => new Map());
  }

  /** Holds whatever was there before. */
  take(): number {
    return this.unused.pop() ?? this.arena.array(Uint8Array, this.bytes).byteOffset;
  }

  giveBack(address: number): void {
    this.unused.push(address);
  }

  /** Gives it back instead when enough are kept. */
  keep(lane: number, node: number, address: number): void {
    if (this.keptCount >= this.mostKept || this.kept[lane].has(node)) {
      this.giveBack(address);
      return;
    }
    this.kept[lane].set(node, address);
    this.keptCount++;
  }

  /** Takes the histogram that was kept for a node, or gives 0. */
  takeKept(lane: number, node: number): number {
    const address = this.kept[lane].get(node) ?? 0;
    if (this.kept[lane].delete(node)) this.keptCount--;
    return address;
  }

  forgetKept(): void {
    for (const kept of this.kept) {
      for (const address of kept.values()) this.giveBack(address);
      kept.clear();
    }
    this.keptCount = 0;
  }
}
