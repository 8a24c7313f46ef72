import { type Command, InvalidArgumentError, Option } from 'commander';
import type { RunOptions } from '../../library/types.js';

export interface Flags extends Pick<RunOptions, 'store' | 'threads' | 'memory' | 'backend' | 'set' | 'date'> {
  json?: boolean;
}

export interface DataFlags extends Flags {
  columns?: string[];
}

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Give a whole number.');
  return Number(text);
}

export function probability(text: string): number {
  if (text.trim() === '' || !(Number(text) >= 0 && Number(text) <= 1))
    throw new InvalidArgumentError('Give a number from 0 to 1.');
  return Number(text);
}

export function names(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(',').map((name) => name.trim())];
}

export function repeated(value: string, before: string[] = []): string[] {
  return [...before, value];
}

export function withStoreFlags(command: Command): Command {
  return command
    .option('--store <url>', 'where models and runs are kept (default: $EMBERLINE_STORE, or .emberline)')
    .option('--json', 'print the result as JSON');
}

export function withCommonFlags(command: Command): Command {
  return withStoreFlags(command)
    .addOption(
      new Option('--backend <name>', 'what runs the kernels (default: auto)').choices(['auto', 'wasm', 'webgpu']),
    )
    .option('--threads <n>', 'how many threads to use (default: one for each core)', wholeNumber)
    .option('--memory <size>', "such as 2GB; data past it streams from disk (default: half the machine's)");
}

export function withDate(command: Command): Command {
  const text = 'the day or instant for {date} and current_date, such as 2026-03-14 (default: now)';
  return command.option('--date <day>', text);
}

export function withOverrides(command: Command, example: string): Command {
  return command.option('--set <a.b=value>', `change a setting, as in ${example}; may be repeated`, repeated);
}

/** For commands that take data in place of a pipeline file. The data is the source named "data". */
export function withDataFlags(command: Command): Command {
  return withOverrides(command, 'sources.data.onBadRow=skip').option(
    '--columns <a,b,...>',
    'the names of the columns of a file with no header',
    names,
  );
}
