import type { Command } from 'commander';
import { wholeNumber, withStoreFlags } from '../flags/common.js';
import { withTemporalFlags } from '../flags/temporal.js';
import type { Terminal } from '../output/terminal.js';

const MODEL = ['<model>', 'name, name@3 or name@alias'] as const;
const RUN = ['<run>', "a run's id, its start or its end, or latest"] as const;
const ASKED = 'the server to ask whether runs are still going (default: $TEMPORAL_ADDRESS, or the one in the record)';

export function registerRunCommands(program: Command, terminal: Terminal): void {
  const group = program.command('runs').description('look through the history of runs, or stop one');
  const command = (name: string, description: string): Command =>
    withStoreFlags(group.command(name).description(description));
  const runs = (): Promise<typeof import('../commands/runs.js')> => import('../commands/runs.js');

  withTemporalFlags(command('list', 'show the latest runs'), ASKED)
    .argument('[name]', 'only those of this pipeline')
    .option('-n, --limit <runs>', 'how many', wholeNumber, 20)
    .action(async (name, flags) => (await runs()).list(name, flags, terminal));
  withTemporalFlags(command('show', "show a run's result; with --json, all of its record"), ASKED)
    .argument(...RUN)
    .action(async (id, flags) => (await runs()).show(id, flags, terminal));
  withTemporalFlags(command('compare', 'set runs side by side: their results, and the settings that differ'), ASKED)
    .argument('<runs...>', "runs' ids")
    .option('--out <file>', 'write an HTML page that compares two runs')
    .action(async (ids, flags) => (await runs()).compare(ids, flags, terminal));
  command('logs', "print a run's log")
    .argument(...RUN)
    .action(async (id, flags) => (await runs()).logs(id, flags, terminal));
  command('send', 'log a run that has ended to MLflow, as after an outage there')
    .argument(...RUN)
    .option('--mlflow <url>', "the tracking server (default: the run's own, or $MLFLOW_TRACKING_URI)")
    .option('--experiment <name>', "its experiment (default: the run's own, or the pipeline's name)")
    .action(async (id, flags) => (await runs()).send(id, flags, terminal));
  withTemporalFlags(command('cancel', 'stop a run that is going, wherever it is').argument(...RUN)).action(
    async (id, flags) => (await runs()).cancel(id, flags, terminal),
  );
}

export function registerPruneCommand(program: Command, terminal: Terminal): void {
  withStoreFlags(program.command('prune'))
    .description('remove old intermediates from the store; models, run records and outputs stay')
    .option('--days <n>', 'keep what a run has used in this many days', wholeNumber, 30)
    .action(async (flags) => (await import('../commands/prune.js')).prune(flags, terminal));
}

/** Gives the group, for other files to add to. */
export function registerModelCommands(program: Command, terminal: Terminal): Command {
  const group = program.command('models').description('manage the saved models');
  const command = (name: string, description: string): Command =>
    withStoreFlags(group.command(name).description(description));
  const models = (): Promise<typeof import('../commands/models.js')> => import('../commands/models.js');

  command('list', 'show every version of every model')
    .argument('[name]', 'only those of this model')
    .action(async (name, flags) => (await models()).list(name, flags, terminal));
  command('show', 'show what a version is, where it came from, and what it needs')
    .argument(...MODEL)
    .action(async (model, flags) => (await models()).show(model, flags, terminal));
  command('tag', 'note something on a version')
    .argument(...MODEL)
    .argument('<tags...>', 'each a key, or key=value')
    .option('--remove', 'take these tags off')
    .action(async (model, tags, flags) => (await models()).tag(model, tags, flags, terminal));
  command('alias', 'point an alias at a version, as in: models alias churn@3 production')
    .argument(...MODEL)
    .argument('<alias>', 'such as production')
    .option('--remove', 'let it point nowhere')
    .action(async (model, alias, flags) => (await models()).alias(model, alias, flags, terminal));
  command('rollback', 'move an alias back to the version that it had before')
    .argument('<model>', 'name@alias')
    .action(async (model, flags) => (await models()).rollback(model, flags, terminal));
  command('download', 'copy a version into a folder of its own')
    .argument(...MODEL)
    .option('--out <folder>', 'where (default: <name>-<version>)')
    .action(async (model, flags) => (await models()).download(model, flags, terminal));
  command('delete', 'remove a version for good; its number is never used again')
    .argument('<model>', 'name@3')
    .action(async (model, flags) => (await models()).remove(model, flags, terminal));
  return group;
}
