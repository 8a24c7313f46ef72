import { SPARSE_VECTOR_TYPE } from '../../../../spec/columns.js';
import type { Format } from '../../common/format.js';
import { type StagingChunk, type StagingColumn, stagingChunk } from '../../parquet/staging-file.js';
import { withCoding } from '../lines/encoding.js';
import { type Line, loadLines, visitLineRuns } from '../lines/lines.js';
import { RowRangeBuilder } from '../lines/row-ranges.js';
import { parseLibsvmLine } from './parse-line.js';

const COLUMNS: StagingColumn[] = [{ type: 'DOUBLE' }, { type: 'INTEGER', list: true }, { type: 'DOUBLE', list: true }];

const isRow = (line: Line): boolean => !line.text.startsWith('#');

/** Parquet has an entry for each member of a list, and one for each empty list. */
function listPages(lengths: number[], indices: number[], values: number[]): StagingChunk[] {
  const entries = lengths.reduce((sum, length) => sum + Math.max(1, length), 0);
  const [continues, present] = [0, 1].map(() => new Uint8Array(Math.ceil(entries / 8)).fill(255));
  let entry = 0;
  for (const length of lengths) {
    continues[entry >> 3] &= ~(1 << (entry & 7));
    if (length === 0) present[entry >> 3] &= ~(1 << (entry & 7));
    entry += Math.max(1, length);
  }
  return [new Int32Array(indices), new Float64Array(values)].map((members) =>
    stagingChunk(entries, [continues, present], members),
  );
}

export const libsvmFormat: Format = {
  inspect: (file, source, env, folder) =>
    withCoding(file, source.encoding, env, folder, async (coding) => {
      const ranges = new RowRangeBuilder(file, coding);
      let vectorSize = 0;
      await visitLineRuns({ file, coding }, env, (lines, { start, end, firstLine }) => {
        const rows = lines.filter(isRow);
        for (const { text } of rows) {
          // Only a line whose last index would make the vectors longer needs to be parsed now.
          const colon = text.lastIndexOf(':');
          if (
            !text.includes('#') &&
            Number(text.slice(text.lastIndexOf(' ', colon) + 1, colon)) < vectorSize + (source.firstIndex ?? 1)
          )
            continue;
          const indices: number[] = [];
          const label = parseLibsvmLine(text, source.firstIndex ?? 1, indices, []);
          if (typeof label === 'number') vectorSize = Math.max(vectorSize, (indices.at(-1) ?? -1) + 1);
        }
        ranges.add(start, end, firstLine, rows.length);
      });
      const columns = [
        { name: 'label', field: 0, type: 'DOUBLE' },
        { name: 'features', field: 1, type: SPARSE_VECTOR_TYPE },
      ];
      return { columns, pieces: ranges.finish(), vectorSize, warnings: [] };
    }),

  async load(partition, reads, env) {
    const [labels, lengths, indices, values]: number[][] = [[], [], [], []];
    const add = ({ text }: Line): string | undefined => {
      const before = indices.length;
      const label = parseLibsvmLine(text, partition.firstIndex ?? 1, indices, values);
      if (typeof label === 'string') {
        indices.length = values.length = before;
        return label;
      }
      labels.push(label);
      lengths.push(indices.length - before);
    };
    const flush = (): StagingChunk[] => [
      stagingChunk(labels.length, [null], new Float64Array(labels.splice(0))),
      ...listPages(lengths.splice(0), indices.splice(0), values.splice(0)),
    ];
    const loaded = await loadLines(partition, { columns: COLUMNS, isRow, add, flush }, env);
    const features = `{'size': ${Math.max(1, partition.vectorSize ?? 0)}::INTEGER, 'indices': c1, 'values': c2}`;
    return { ...loaded, values: reads.map(({ field }) => (field === 0 ? 'c0' : features)) };
  },
};
