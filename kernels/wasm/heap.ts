import { EmberlineError } from '../../spec/errors.js';

const ALIGNMENT = 64;
const WASM_PAGE = 65_536;
/** Kernels may read four vectors that start inside a block, so every block has this much slack after it. */
const SLACK = 64;
const LAST_ADDRESS = 2 ** 32 - WASM_PAGE;
/** Growing interrupts the other threads and can start a garbage collection, while untouched memory costs nothing. */
const GROWTH_PAGES = { least: 512, most: 4096 };

interface Gap {
  start: number;
  end: number;
}

/** The allocator of one WASM memory: first fit over gaps that are kept in address order and joined when they touch. */
export class Heap {
  /** The memory gets a new buffer object whenever it grows. These are the ones that arrays were made from. */
  readonly buffers = new WeakSet<ArrayBufferLike>();
  private readonly gaps: Gap[];
  private readonly sizes = new Map<number, number>();
  /** Memory from here up was never handed out, so it is still zero. */
  private untouched: number;

  constructor(
    private readonly memory: WebAssembly.Memory,
    base: number,
  ) {
    this.untouched = Math.ceil(base / ALIGNMENT) * ALIGNMENT;
    this.gaps = [{ start: this.untouched, end: LAST_ADDRESS }];
  }

  allocate(bytes: number, zeroed: boolean): number {
    const size = Math.ceil((bytes + SLACK) / ALIGNMENT) * ALIGNMENT;
    const at = this.gaps.findIndex((gap) => gap.end - gap.start >= size);
    if (at < 0) throw outOfMemory(bytes);
    const address = this.gaps[at].start;
    this.reach(address + size);
    this.gaps[at].start += size;
    if (this.gaps[at].start === this.gaps[at].end) this.gaps.splice(at, 1);
    this.sizes.set(address, size);
    if (zeroed && address < this.untouched) {
      // V8 fills shared memory one item at a time, so the items are large.
      new Float64Array(this.memory.buffer, address, Math.min(size, this.untouched - address) / 8).fill(0);
    }
    this.untouched = Math.max(this.untouched, address + size);
    return address;
  }

  free(address: number): void {
    const size = this.sizes.get(address);
    if (size === undefined) throw new RangeError(`No block starts at ${address}.`);
    this.sizes.delete(address);
    const next = this.gaps.findIndex((gap) => gap.start > address);
    let at = next < 0 ? this.gaps.length : next;
    const gap = { start: address, end: address + size };
    if (this.gaps[at]?.start === gap.end) gap.end = this.gaps.splice(at, 1)[0].end;
    if (at > 0 && this.gaps[at - 1].end === gap.start) gap.start = this.gaps.splice(--at, 1)[0].start;
    this.gaps.splice(at, 0, gap);
  }

  get bytesInUse(): number {
    let total = 0;
    for (const size of this.sizes.values()) total += size;
    return total;
  }

  private reach(end: number): void {
    const have = this.memory.buffer.byteLength / WASM_PAGE;
    const need = Math.ceil(end / WASM_PAGE);
    if (need <= have) return;
    const spare = Math.max(GROWTH_PAGES.least, Math.min(GROWTH_PAGES.most, have));
    try {
      this.memory.grow(Math.min(need + spare, LAST_ADDRESS / WASM_PAGE) - have);
    } catch {
      throw outOfMemory(end - have * WASM_PAGE);
    }
  }
}

function outOfMemory(bytes: number): EmberlineError {
  return new EmberlineError(
    'OUT_OF_MEMORY',
    `The kernels could not get another ${Math.ceil(bytes / 2 ** 20)} MB of memory. ` +
      'Lower --memory so that more of the data streams from disk, or use fewer features or classes.',
  );
}
