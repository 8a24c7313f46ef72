import { setFlagsFromString } from 'node:v8';

/**
 * V8 counts typed arrays against a limit that it sets from the size of the heap. Ours is small and pages are large, so
 * by default a third of a job's processor time goes into full collections that find nothing. The library leaves its
 * host's settings alone.
 */
export function tuneHeapForPages(): void {
  setFlagsFromString('--heap-growing-percent=1000');
  setFlagsFromString('--no-concurrent-array-buffer-sweeping');
}
