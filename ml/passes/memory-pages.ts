import type { Batch } from '../../data/batch/column.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { PageSource } from './local-shard.js';
import type { Page, PageInfo, Side } from './pass.js';

/** A table in memory as pages that all train. A row's identity is its place in the table. */
export class MemoryPages implements PageSource {
  readonly isWhole = true;
  private readonly infos: PageInfo[];
  private readonly firstRows: number[] = [0];

  constructor(
    pageRows: readonly number[],
    private readonly batchAt: (index: number, columns: readonly string[]) => Batch,
    private readonly machine: Machine,
  ) {
    this.infos = pageRows.map((rows, index) => ({ index, rows }));
    for (const { index, rows } of this.infos) this.firstRows.push(this.firstRows[index] + rows);
  }

  pages(side: Side): readonly PageInfo[] {
    return side === 'train' ? this.infos : [];
  }

  async readPage(_side: Side, index: number, columns: readonly string[]): Promise<Page> {
    const keys = this.machine.withArena((arena) => {
      const made = arena.array(Uint32Array, this.infos[index].rows);
      this.machine.kernels.keysOfPlaces(made.byteOffset, this.firstRows[index], made.length);
      return made.slice();
    });
    return { index, batch: this.batchAt(index, columns), keys };
  }
}
