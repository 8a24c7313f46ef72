import { EmberlineError } from '../../spec/errors.js';
import type { SourceFormat } from '../../spec/source.js';
import type { Environment } from '../environment.js';
import type { SourceFile } from './profile.js';

const FORMAT_OF_ENDING = new Map<string, SourceFormat>([
  ['csv', 'csv'],
  ['tsv', 'tsv'],
  ['tab', 'tsv'],
  ['parquet', 'parquet'],
  ['pq', 'parquet'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['json', 'jsonl'],
  ['arrow', 'arrow'],
  ['arrows', 'arrow'],
  ['feather', 'arrow'],
  ['libsvm', 'libsvm'],
  ['svm', 'libsvm'],
]);

export function formatOfName(name: string): SourceFormat | undefined {
  return FORMAT_OF_ENDING.get(/\.(\w+?)(\.gz)?$/i.exec(name)?.[1].toLowerCase() ?? '');
}

export async function detectFormat(file: SourceFile, _env: Environment): Promise<SourceFormat> {
  const format = formatOfName(file.name) ?? 'csv';
  if (!['csv', 'tsv', 'parquet'].includes(format)) throw new EmberlineError('UNSUPPORTED', `${file.uri} is ${format}.`);
  return format;
}
