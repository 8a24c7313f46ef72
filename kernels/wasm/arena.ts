import { bytesOf, copyBytes } from './copy.js';
import type { Heap } from './heap.js';

interface ArrayType<T> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
  BYTES_PER_ELEMENT: number;
}

/**
 * Blocks of kernel memory that are freed together. They come as typed arrays, and an array's `byteOffset` is the
 * address that a kernel takes. Blocks are aligned to 64 bytes, and views stay valid when the memory grows.
 */
export class Arena {
  private addresses: number[] = [];

  constructor(
    private readonly heap: Heap,
    private readonly memory: WebAssembly.Memory,
  ) {}

  /** The memory is not cleared. */
  array<T>(type: ArrayType<T>, length: number): T {
    return this.allocate(type, length, false);
  }

  zeros<T>(type: ArrayType<T>, length: number): T {
    return this.allocate(type, length, true);
  }

  copy<T extends ArrayBufferView & { length: number }>(source: T): T {
    const bytes = this.array(Uint8Array, source.byteLength);
    copyBytes(bytesOf(source), bytesOf(bytes), 0);
    // A Node Buffer's constructor is deprecated.
    const type = (source instanceof Uint8Array ? Uint8Array : source.constructor) as unknown as ArrayType<T>;
    return new type(bytes.buffer, bytes.byteOffset, source.length);
  }

  /** `source` itself if it is in this memory already, and otherwise a copy. */
  reach<T extends ArrayBufferView & { length: number }>(source: T): T {
    return this.heap.buffers.has(source.buffer) ? source : this.copy(source);
  }

  free(): void {
    for (const address of this.addresses) this.heap.free(address);
    this.addresses = [];
  }

  private allocate<T>(type: ArrayType<T>, length: number, zeroed: boolean): T {
    const address = this.heap.allocate(length * type.BYTES_PER_ELEMENT, zeroed);
    this.addresses.push(address);
    const buffer = this.memory.buffer as unknown as ArrayBuffer;
    this.heap.buffers.add(buffer);
    return new type(buffer, address, length);
  }
}
