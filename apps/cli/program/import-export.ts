import { type Command, Option } from 'commander';
import { names, withStoreFlags } from '../flags/common.js';
import type { Terminal } from '../output/terminal.js';

/** Adds the commands that move models to and from other tools to the `models` group. */
export function registerExchangeCommands(group: Command, terminal: Terminal): void {
  const command = (name: string, description: string): Command =>
    withStoreFlags(group.command(name).description(description));
  const exchange = (): Promise<typeof import('../commands/import-export.js')> => import('../commands/import-export.js');

  command('import', 'register a model that Spark, LightGBM or XGBoost saved, or a downloaded one of ours')
    .argument(
      '<parts...>',
      "a model's file; or folders, zips or URLs, and YAML or JSON files of your own stages, in the order that they run",
    )
    .option('--name <name>', "the model's name in the store (default: the last part's)")
    .option('--features <a,b,...>', 'the columns to read, in order, for a model that takes a vector or an array', names)
    .option('--sample <data>', 'data like that which it will score, to take the types of its columns from')
    .action(async (parts, flags) => (await exchange()).importParts(parts, flags, terminal));
  command('export', 'write a model in the format of Spark, ONNX or LightGBM')
    .argument('<model>', 'a path or URL, or name, name@3 or name@alias in the store')
    .addOption(
      new Option('--format <format>', 'what to write').choices(['spark', 'onnx', 'lightgbm']).makeOptionMandatory(),
    )
    .option('--out <path>', 'a new file, or for Spark a new folder (default: named after the model and its version)')
    .action(async (model, flags) => (await exchange()).exportModel(model, flags, terminal));
}
