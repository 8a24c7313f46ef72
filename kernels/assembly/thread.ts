// Every thread has its own instance over the one shared memory, so globals are private to a thread. Kernels never
// allocate and never write static data: the host owns all memory above `heapBase`.

/** 0 on the main thread. Use it to pick a thread's own accumulator, never to seed a draw or order a float sum. */
export let threadIndex: i32 = 0;

/** SCRATCH_BYTES of this thread's own, aligned to 64. Nothing in it outlives a kernel call. */
export let scratch: usize = 0;
export const SCRATCH_BYTES: i32 = 1 << 20;

export function attachThread(index: i32, scratchAddress: usize): void {
  threadIndex = index;
  scratch = scratchAddress;
}

export function heapBase(): usize {
  return __heap_base;
}
