import { readPage } from '../../data/arrow/pages.js';
import type { Batch, NumberColumn } from '../../data/batch/column.js';
import { readingCached } from '../../data/etl/cache-marker.js';
import { findHeldPage } from '../../data/etl/held-pages.js';
import type { Storage } from '../../data/storage/storage.js';
import type { PageSource } from '../../ml/passes/local-shard.js';
import type { Page, PageInfo, Side } from '../../ml/passes/pass.js';
import { ROW_KEY } from '../../spec/columns.js';

type PageFiles = Record<Side, { uri: string; rows: number }[]>;

/** A training set's pages, read from the store each time that they are asked for, unless the run holds them. */
export class StoredPages implements PageSource {
  readonly isWhole = true;

  constructor(
    private readonly files: PageFiles,
    private readonly storage: Storage,
    /** On a side thread, the pages that came from the main one. */
    private readonly given?: ReadonlyMap<string, Batch>,
  ) {}

  pages(side: Side): readonly PageInfo[] {
    return this.files[side].map(({ rows }, index) => ({ index, rows }));
  }

  async readPage(side: Side, index: number, columns: readonly string[]): Promise<Page> {
    const { uri } = this.files[side][index];
    const batch =
      this.given?.get(uri) ??
      findHeldPage(this.storage, uri) ??
      (await readingCached(this.storage, uri, () => readPage(this.storage, uri, [...columns, ROW_KEY])));
    const { values } = batch.columns.get(ROW_KEY) as NumberColumn;
    return { index, batch, keys: new Uint32Array(values.buffer, values.byteOffset, batch.rows) };
  }
}

/** The keys of the rows of some pages, one page after another. */
export async function keysOfPages(pages: PageSource, side: Side, chosen: readonly PageInfo[]): Promise<Uint32Array> {
  const keys = new Uint32Array(chosen.reduce((sum, { rows }) => sum + rows, 0));
  let filled = 0;
  for (const { index, rows } of chosen) {
    keys.set((await pages.readPage(side, index, [])).keys, filled);
    filled += rows;
  }
  return keys;
}
