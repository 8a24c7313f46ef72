import { createRequire } from 'node:module';
import { Command, type OutputConfiguration } from 'commander';
import {
  names,
  probability,
  repeated,
  wholeNumber,
  withCommonFlags,
  withDataFlags,
  withDate,
  withOverrides,
} from '../flags/common.js';
import { withOutputFlags } from '../flags/output.js';
import { withJobFlags, withShards, withTemporalFlags } from '../flags/temporal.js';
import type { Terminal } from '../output/terminal.js';
import { registerClusterCommands } from './cluster.js';
import { registerEvaluateCommand } from './evaluate.js';
import { registerExchangeCommands } from './import-export.js';
import { registerServeCommand } from './serve.js';
import { registerModelCommands, registerPruneCommand, registerRunCommands } from './store.js';

const { version } = createRequire(import.meta.url)('emberline/package.json') as { version: string };

/** Each command's code is loaded when it is called, so that help is instant. */
export function createProgram(terminal: Terminal, output: OutputConfiguration = {}): Command {
  const program = new Command('emberline')
    .description('Read tables, build features in SQL, train a model, save it and score with it.')
    .configureOutput(output)
    .version(version)
    .showHelpAfterError('Add --help to see how it is called.')
    .exitOverride();
  const command = (name: string, description: string): Command => program.command(name).description(description);
  const jobs = (): Promise<typeof import('../commands/jobs.js')> => import('../commands/jobs.js');
  const rows = (): Promise<typeof import('../commands/rows.js')> => import('../commands/rows.js');

  withOverrides(command('run', 'run a pipeline: etl, train, evaluate, save and score'), 'model.maxIter=50')
    .argument('<file>', 'a YAML, JSON or TypeScript pipeline')
    .action(async (file, flags) => (await jobs()).runFile(file, flags, terminal));

  withDataFlags(
    command('train', 'train on a table with no pipeline file, and test on a fifth of it')
      .argument('<data>', 'a file, folder, glob or URL')
      .option('--label <column>', 'the column to predict; a model that clusters has none')
      .option('--model <type>', 'such as LogisticRegression (default: boosted trees that suit the label)')
      .option('--positive-label <class>', 'the class to find (default: as the names say, or else the rarer of two)')
      .option('--name <name>', "the model's name in the store (default: the data's name)")
      .option('--exclude <a,b,...>', 'columns that are not features', names)
      .option('--rename-class <names...>', 'FROM TO: give a class of the label another name, or join it to another')
      .option('--where <sql>', 'use only the rows that meet this condition'),
  ).action(async (data, flags) => (await jobs()).trainOnData(data, flags, terminal));

  withOutputFlags(
    withDataFlags(
      command('score', "add a saved model's predictions to a table")
        .argument('<model>', "a folder, zip or URL, ours or Spark's, or name, name@3 or name@alias in the store")
        .argument('<input>', 'a file, folder, glob or URL')
        .requiredOption('--out <path>', 'a .csv, .parquet, .jsonl or .arrow file, a folder or a Delta table')
        .option('--explain', 'also add how much each input column moved each score')
        .option(
          '--threshold <p>',
          "predict the positive class from this probability on (default: the model's)",
          probability,
        ),
    ),
  ).action(async (model, input, flags) => (await jobs()).scoreData(model, input, flags, terminal));

  registerEvaluateCommand(program, terminal);
  withOutputFlags(
    command('recommend', "list each user's best items, or each item's most similar ones")
      .argument('<model>', 'an ALS model, named as for score')
      .option('--top <n>', 'how many items a list has', wholeNumber, 10)
      .option('--out <path>', 'a .csv, .parquet, .jsonl or .arrow file, a folder or a Delta table (default: print)')
      .option('--for <id>', 'only for this user, or this item with --similar; may be repeated', repeated)
      .option('--for-all-in <data>', 'only for the users or items in this table, under their training column')
      .option('--similar', 'list similar items for each item')
      .option('--include-rated', 'keep the items that a user rated in training'),
  ).action(async (model, flags) => (await import('../commands/recommend.js')).recommend(model, flags, terminal));

  withOverrides(command('check', 'validate a pipeline against its data, and print the plan'), 'model.maxIter=50')
    .argument('<file>', 'a pipeline')
    .action(async (file, flags) => (await import('../commands/check.js')).check(file, flags, terminal));

  withDataFlags(
    command('show', "print the first rows of a table, or of a pipeline's source or step")
      .argument('<file>', 'a pipeline, or a data file, folder, glob or URL')
      .argument('[step]', 'a source or etl step (default: the last)')
      .option('-n, --limit <rows>', 'how many rows', wholeNumber, 20),
  ).action(async (file, step, flags) => (await rows()).show(file, step, flags, terminal));

  withDataFlags(
    command('explore', "write a page of plots and summaries of a table, or of a pipeline's source or step")
      .argument('<file>', 'a pipeline, or a data file, folder, glob or URL')
      .argument('[step]', 'a source or etl step (default: the last)')
      .option('--label <column>', "plot every column against this one (default: a pipeline's model.labelCol)")
      .option('--out <path>', 'the .html file to write (default: <name>-explored.html)'),
  ).action(async (file, step, flags) => (await import('../commands/explore.js')).explore(file, step, flags, terminal));

  withOutputFlags(
    command('sql', 'run a query over files, and print or write the result')
      .argument('<query>', `such as "SELECT count(*) FROM 'trips/*.csv'"`)
      .option('-n, --limit <rows>', 'how many rows at most (default: 100 on a terminal, otherwise all)', wholeNumber)
      .option('--out <path>', 'write the result to a .csv, .parquet, .jsonl or .arrow file, a folder or a Delta table'),
  ).action(async (query, flags) => (await rows()).sql(query, flags, terminal));

  for (const each of program.commands) withDate(withCommonFlags(each));
  for (const each of program.commands) {
    if (['run', 'train'].includes(each.name())) withShards(each);
    if (['run', 'train', 'score', 'evaluate'].includes(each.name())) withJobFlags(each);
  }
  registerRunCommands(program, terminal);
  registerExchangeCommands(registerModelCommands(program, terminal), terminal);
  registerServeCommand(program, terminal);
  registerClusterCommands(program, terminal);
  registerPruneCommand(program, terminal);
  withTemporalFlags(
    withCommonFlags(command('doctor', 'check the GPU, SIMD, threads, store and Temporal connection')),
    'check this Temporal server too (default: $TEMPORAL_ADDRESS, or none)',
  ).action(async (flags) => (await import('../commands/doctor.js')).doctor(flags, version, terminal));
  return program;
}
