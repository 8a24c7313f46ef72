// A table travels as one or more Arrow streams with the same columns, so that no buffer has to hold all of a large one.
import { RecordBatchReader, Table, tableToIPC } from 'apache-arrow';
import { EmberlineError, messageOf } from '../../spec/errors.js';

export function tableOf(streams: Uint8Array[]): Table {
  try {
    return new Table(streams.flatMap((stream) => RecordBatchReader.from(stream).readAll()));
  } catch (error) {
    const advice = 'Leave out the columns that are not numbers, text, dates or lists of those.';
    throw new EmberlineError('WRONG_TYPE', `The frame has a type that is not read (${messageOf(error)}). ${advice}`);
  }
}

export function streamsOf(table: Table): Uint8Array[] {
  const parts = table.batches.length > 1 ? table.batches.map((batch) => new Table(batch)) : [table];
  return parts.map((part) => tableToIPC(part, 'stream'));
}
