import { Machine } from '../../kernels/wasm/one-thread.js';
import { EmberlineError, hasCode } from '../../spec/errors.js';

/** In WebAssembly's pages of 64 KiB: 16 MiB and 2 GiB. */
const [FIRST_PAGES, MOST_PAGES] = [256, 32_768];

/**
 * Gives a function that runs work on what `prepare` made. Memory that is not shared cannot grow under the views that a
 * scorer holds. So when it runs out, `prepare` and the work start again in a memory of twice the size.
 */
export function withEnoughMemory<Prepared>(
  module: WebAssembly.Module,
  prepare: (machine: Machine) => Prepared,
): <Result>(work: (prepared: Prepared) => Promise<Result>) => Promise<Result> {
  const open = (pages: number): { pages: number; prepared: Prepared } => {
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: false });
    return { pages, prepared: prepare(new Machine(module, memory)) };
  };
  let current = open(FIRST_PAGES);
  return async (work) => {
    for (;;) {
      const { pages, prepared } = current;
      try {
        return await work(prepared);
      } catch (error) {
        if (!hasCode(error, 'OUT_OF_MEMORY')) throw error;
        if (pages === MOST_PAGES) {
          throw new EmberlineError('OUT_OF_MEMORY', 'Scoring needs more than 2 GiB. Score fewer rows in each call.');
        }
        // Another call may have grown it meanwhile.
        if (current.pages === pages) current = open(2 * pages);
      }
    }
  };
}
