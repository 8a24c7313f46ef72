import { gather, takeRows } from '../../data/batch/take.js';
import type { PageSource } from './local-shard.js';
import type { Page, PageInfo, Side } from './pass.js';
import { mixSeed, streamSeed } from './seeds.js';

/** The rows that one side takes from one of the source's pages. */
interface Share {
  page: number;
  rows: Int32Array;
}

/** A source's training pages, with a share of their rows held out for testing. A row's key decides its side. */
export class SplitPages implements PageSource {
  readonly isWhole = true;
  private readonly infos: Record<Side, PageInfo[]>;

  private constructor(
    private readonly source: PageSource,
    private readonly shares: Record<Side, Share[]>,
  ) {
    const infosOf = (side: Side): PageInfo[] => shares[side].map(({ rows }, index) => ({ index, rows: rows.length }));
    this.infos = { train: infosOf('train'), test: infosOf('test') };
  }

  static async of(source: PageSource, { test, seed }: { test: number; seed: number }): Promise<SplitPages> {
    const [stream, bound] = [streamSeed(seed, 'split'), test * 0x1_0000_0000];
    const shares: Record<Side, Share[]> = { train: [], test: [] };
    for (const { index: page } of source.pages('train')) {
      const { keys } = await source.readPage('train', page, []);
      const rows: Record<Side, number[]> = { train: [], test: [] };
      for (let row = 0; row < keys.length; row++)
        (mixSeed(stream, keys[row]) < bound ? rows.test : rows.train).push(row);
      for (const side of ['train', 'test'] as const) {
        if (rows[side].length > 0) shares[side].push({ page, rows: Int32Array.from(rows[side]) });
      }
    }
    return new SplitPages(source, shares);
  }

  pages(side: Side): readonly PageInfo[] {
    return this.infos[side];
  }

  async readPage(side: Side, index: number, columns: readonly string[]): Promise<Page> {
    const { page, rows } = this.shares[side][index];
    const { batch, keys } = await this.source.readPage('train', page, columns);
    return { index, batch: takeRows(batch, rows), keys: gather(keys, rows) };
  }
}
