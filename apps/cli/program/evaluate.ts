import { type Command, InvalidArgumentError, Option } from 'commander';
import { probability, withDataFlags } from '../flags/common.js';
import type { Terminal } from '../output/terminal.js';

function floor(text: string, before: Record<string, number> = {}): Record<string, number> {
  const [, metric, value] = /^(\w+)=(\S+)$/.exec(text) ?? [];
  if (!Number.isFinite(Number(value)))
    throw new InvalidArgumentError('Give a metric and a number, as in recallByLabel=0.8.');
  return { ...before, [metric]: Number(value) };
}

export function registerEvaluateCommand(program: Command, terminal: Terminal): void {
  withDataFlags(
    program
      .command('evaluate')
      .description('measure a saved model on labelled data, with confidence intervals')
      .argument('<model>', 'a folder or URL, or name, name@3 or name@alias in the store')
      .argument('<data>', 'a file, folder, glob or URL')
      .option('--label <column>', 'the column of true values (default: the one that the model trained on)')
      .option('--weight <column>', 'a column of row weights')
      .option('--by <column>', 'also give the metrics for each value of this column, or each period')
      .addOption(
        new Option('--period <name>', 'for --by with dates (default: day, or longer where there are many)').choices([
          'day',
          'week',
          'month',
          'quarter',
          'year',
        ]),
      )
      .option(
        '--threshold <p>',
        "predict the positive class from this probability on (default: the model's)",
        probability,
      )
      .option(
        '--floor <metric=value>',
        'warn if the metric is worse, so that a schedule can retrain; may be repeated',
        floor,
      ),
  ).action(async (model, data, flags) =>
    (await import('../commands/evaluate.js')).evaluate(model, data, flags, terminal),
  );
}
