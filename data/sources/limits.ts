import { EmberlineError } from '../../spec/errors.js';
import { formatCount } from '../../spec/wording.js';

export const LONGEST_ROW_BYTES = 16 * 2 ** 20;
export const MOST_COLUMNS = 20_000;

export function rowTooLong(uri: string, line: number): EmberlineError {
  return new EmberlineError(
    'LIMIT',
    `${uri}, line ${formatCount(line)}: the row is longer than the limit of ${LONGEST_ROW_BYTES / 2 ** 20} MB. ` +
      'Check that the file is a table with one row a line.',
  );
}

export function requireFewColumns(uri: string, count: number): void {
  if (count <= MOST_COLUMNS) return;
  throw new EmberlineError(
    'LIMIT',
    `${uri} has more columns than the limit of ${formatCount(MOST_COLUMNS)}. ` +
      'Drop some, or keep many numbers as one list column or in a libsvm file.',
  );
}
