import { type Command, Option } from 'commander';
import { OUTPUT_FORMATS, WRITE_MODES } from '../../../spec/pipeline/output-names.js';
import type { WriteSettings } from '../../../spec/pipeline/outputs.js';
import { names } from './common.js';

export interface OutputFlags extends Omit<WriteSettings, 'columns'> {
  /** `--columns` is taken: it names the columns of an input with no header. */
  outColumns?: string[];
}

export function withOutputFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--format <name>', 'of a folder (default: parquet, or that of the table there)').choices(
        OUTPUT_FORMATS,
      ),
    )
    .addOption(new Option('--mode <name>', 'what becomes of earlier rows (default: overwrite)').choices(WRITE_MODES))
    .option('--partition-by <a,b,...>', "write a subfolder for each of these columns' values", names)
    .option('--out-columns <a,b,...>', 'write only these columns', names)
    .option('--no-sort', 'skip the sort after a join, window or grouping')
    .option('--merge-schema', 'let the rows add new columns to a Delta table')
    .option('--overwrite-schema', "let an overwrite change a Delta table's columns and partitions");
}

/** Only the settings that were given. */
export function writeSettingsOf(flags: OutputFlags): WriteSettings {
  const { format, mode, partitionBy, outColumns: columns, mergeSchema, overwriteSchema } = flags;
  const sort = flags.sort === false ? false : undefined;
  const settings = Object.entries({ format, mode, partitionBy, columns, sort, mergeSchema, overwriteSchema });
  return Object.fromEntries(settings.filter(([, value]) => value !== undefined));
}
