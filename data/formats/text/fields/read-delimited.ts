import { UnpackedColumnRecord } from '#kernel-layouts';
import { writeRecords } from '../../../../kernels/wasm/records.js';
import { type Column, NUMBER_ARRAYS, type NumberArray, type NumberType } from '../../../batch/column.js';
import { prepareInterning, STRING_BYTES } from '../../../batch/intern.js';
import { takeColumn } from '../../../batch/take.js';
import type { Environment } from '../../../environment.js';
import type { ReadRows } from '../../common/format.js';
import type { FieldRead, SourcePartition } from '../../common/profile.js';
import { PAGE, PAGE_SLOTS } from '../values/layout.js';
import { type ConvertedBlock, parseDeferred } from './convert.js';
import { PartitionConverter, partitionWindows } from './load-delimited.js';
import { eachBlock, type SplitText } from './windows.js';

/** A partition's rows as columns, a window of the text at a time. */
export async function* readDelimited(
  partition: SourcePartition,
  reads: FieldRead[],
  env: Environment,
): AsyncGenerator<ReadRows> {
  const converter = new PartitionConverter(partition, reads);
  for await (const window of partitionWindows(partition, env)) {
    const rejectedBefore = converter.rejected.length;
    const { converted, places } = converter.convert(window);
    const columns = unpack(window, converted, reads, places.length);
    if (converter.rejected.length === rejectedBefore) yield { places, columns };
    else {
      const kept = Int32Array.from(places.keys()).filter((row) => places[row] >= 0);
      yield { places: kept.map((row) => places[row]), columns: columns.map((column) => takeColumn(column, kept)) };
    }
  }
}

function unpack(window: SplitText, converted: ConvertedBlock[], reads: FieldRead[], rows: number): Column[] {
  const { arena, machine } = window;
  const wanted = [...reads.entries()].filter(([, read]) => !read.checkOnly);
  const targets = wanted.map(([task, read]) => {
    let [nulls, bytes] = [0, 0];
    for (const block of converted) {
      const page = task * PAGE_SLOTS;
      parseDeferred(window, block, read, task);
      nulls += block.pages[page + PAGE.nulls];
      bytes += block.pages[page + PAGE.end] - block.pages[page + PAGE.start];
    }
    if (read.type === 'VARCHAR')
      return { task, width: STRING_BYTES, values: arena.array(Uint8Array, rows * STRING_BYTES), nulls: null, bytes };
    const values = arena.array<NumberArray>(NUMBER_ARRAYS[read.type as NumberType], rows);
    return {
      task,
      width: values.BYTES_PER_ELEMENT,
      values,
      nulls: nulls > 0 ? arena.array(Uint8Array, rows) : null,
      bytes,
    };
  });
  const records = writeRecords(
    arena,
    UnpackedColumnRecord,
    targets.map(({ task, width, values, nulls }) => ({
      task,
      width,
      values: values.byteOffset,
      nulls: nulls?.byteOffset ?? 0,
    })),
  );
  let firstRow = 0;
  eachBlock({ machine, blocks: converted }, (kernels, { block, pages }) => {
    kernels.unpackPages(pages.byteOffset, block.wellFormed, records.byteOffset, targets.length, firstRow);
    firstRow += block.wellFormed;
  });

  const texts = targets.map(({ width, values, bytes }) =>
    width === STRING_BYTES ? prepareInterning(arena, values as Uint8Array, 0, bytes) : undefined,
  );
  machine.parallel((kernels) => {
    for (const text of texts) text?.run(kernels);
  });
  return targets.map(
    ({ values, nulls }, at): Column =>
      texts[at]?.column() ?? { kind: 'number', type: wanted[at][1].type as NumberType, values, nulls },
  );
}
