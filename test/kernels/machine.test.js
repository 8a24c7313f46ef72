import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openSpill } from '../../data/storage/scratch.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { ResidentPages } from '../../kernels/wasm/resident-pages.js';

test.each([1, 2, 5])('queued calls on %i threads do what one direct call does', (threads) => {
  const machine = machineWith(threads);
  machine.startThreads();
  const [tasks, each] = [10_000, 700];
  for (let round = 0; round < 5; round++) {
    machine.withArena((arena) => {
      const direct = arena.array(Uint32Array, tasks * each);
      const queued = arena.zeros(Uint32Array, tasks * each);
      machine.kernels.keysOfPlaces(direct.byteOffset, round, direct.length);
      machine.parallel((kernels) => {
        for (let at = 0; at < queued.length; at += each)
          kernels.keysOfPlaces(queued.byteOffset + at * 4, round + at, each);
      });
      expect(queued.findIndex((key, at) => key !== direct[at])).toBe(-1);
    });
  }
});

test('a trap on any thread reaches the caller, and the pool goes on', () => {
  const machine = machineWith(2);
  expect(() => machine.parallel((kernels) => kernels.keysOfPlaces(2 ** 32 - 8, 0, 1))).toThrow(/keysOfPlaces trapped/);
  expect(() => machine.parallel(() => {})).not.toThrow();
});

test('live blocks never overlap, zeroed blocks are zero, and all memory comes back', () => {
  const machine = machineWith(1);
  const before = machine.heap.bytesInUse;
  fc.assert(
    fc.property(fc.array(fc.record({ bytes: fc.nat(5000), free: fc.nat(12) })), (steps) => {
      const live = [];
      steps.forEach(({ bytes, free }, step) => {
        live.splice(free, 1)[0]?.arena.free();
        const arena = machine.arena();
        const block = arena.zeros(Uint8Array, bytes);
        expect(block.some(Boolean)).toBe(false);
        live.push({ arena, block: block.fill(step + 1), mark: step + 1 });
      });
      for (const { arena, block, mark } of live) {
        expect(block.every((byte) => byte === mark)).toBe(true);
        arena.free();
      }
    }),
    { seed: 1 },
  );
  expect(machine.heap.bytesInUse).toBe(before);
});

test('pages past the budget stream from disk with their changes', () => {
  const machine = machineWith(1);
  const pages = new ResidentPages(machine, { bytes: 1e9, pages: 2, openSpill });
  const cells = (page) => new Int32Array(machine.buffer, page.address, 2);
  for (let index = 0; index < 7; index++) cells(pages.add(index, 8, 4))[0] = index;
  for (let scan = 0; scan < 3; scan++) {
    const seen = [];
    for (const window of pages.windows()) {
      expect(window.length).toBeLessThanOrEqual(2);
      for (const page of window) {
        expect([...cells(page)]).toEqual([page.info, scan]);
        cells(page)[1]++;
        seen.push(page.info);
      }
    }
    expect(seen.sort()).toEqual([0, 1, 2, 3, 4, 5, 6]);
  }
  pages.dispose();
});
