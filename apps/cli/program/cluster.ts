import { type Command, Option } from 'commander';
import { withCommonFlags, withOverrides } from '../flags/common.js';
import { withShards, withTemporalFlags } from '../flags/temporal.js';
import type { Terminal } from '../output/terminal.js';

const JSON_FLAG = ['--json', 'print the result as JSON'] as const;
const CHANGES = {
  pause: 'stop a schedule from firing; a run that is going goes on',
  resume: 'let a paused schedule fire again',
  trigger: 'fire a schedule now, even a paused one',
  delete: 'remove a schedule; its models and runs stay',
} as const;

export function registerClusterCommands(program: Command, terminal: Terminal): void {
  const schedules = (): Promise<typeof import('../commands/schedule.js')> => import('../commands/schedule.js');

  withTemporalFlags(
    withCommonFlags(
      program.command('worker').description('work on the runs of a Temporal server until stopped'),
    ).option('--lost-after <time>', 'how long a worker may be silent before its work goes to another', '30s'),
  ).action(async (flags) => (await import('../commands/worker.js')).work(flags, terminal));

  const schedule = program
    .command('schedule')
    .description('run pipelines on Temporal by the clock, or as files arrive');
  const create = schedule
    .command('create')
    .description('schedule a pipeline, as its file stands now')
    .argument('<file>', 'a pipeline')
    .addOption(new Option('--cron <expression>', 'such as "30 2 * * *"').conflicts('every'))
    .option('--every <time>', 'such as 6h')
    .option('--on-change', 'run only if input files have arrived, changed or gone (default: look every 5m)')
    .addOption(
      new Option(
        '--on-drift',
        'run only if batch scoring has found drift from its model (default: look every 5m)',
      ).conflicts('onChange'),
    )
    .addOption(
      new Option(
        '--on-metric-drop',
        'run only if an evaluation of its model has missed a floor (default: look every 5m)',
      ).conflicts(['onChange', 'onDrift']),
    )
    .option('--time-zone <zone>', "of --cron (default: the pipeline's timeZone)")
    .option('--name <name>', "the schedule's name (default: the pipeline's)")
    .addOption(
      new Option('--overlap <policy>', 'what a firing does while the last run is still going')
        .choices(['skip', 'queue', 'cancel', 'allow'])
        .default('skip'),
    )
    .option('--catch-up <time>', 'how late a firing may be made up for after Temporal was down', '1h')
    .option('--paused', 'create it paused')
    .option('--store <url>', "where models and runs are kept (default: $EMBERLINE_STORE, or the workers')")
    .option(...JSON_FLAG);
  withTemporalFlags(withShards(withOverrides(create, 'model.maxIter=50'))).action(async (file, flags) =>
    (await schedules()).create(file, flags, terminal),
  );
  withTemporalFlags(
    schedule
      .command('list')
      .description('show the schedules, and when each fires next')
      .option(...JSON_FLAG),
  ).action(async (flags) => (await schedules()).list(flags, terminal));
  for (const change of Object.keys(CHANGES) as (keyof typeof CHANGES)[]) {
    const command = schedule.command(change).description(CHANGES[change]).argument('<name>', 'a schedule');
    withTemporalFlags(command.option(...JSON_FLAG)).action(async (name, flags) =>
      (await schedules()).change(name, change, flags, terminal),
    );
  }
}
