import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { findCases, pickCases, threadCountsOf } from './harness/cases.mjs';
import { speedChart } from './harness/chart.mjs';
import { describeMachine } from './harness/machine.mjs';
import { committedReports, FORMAT_VERSION, publishedPage, readReport, withTables } from './harness/published.mjs';
import { race } from './harness/race.mjs';
import { fallenRatios } from './harness/ratios.mjs';
import { markdownReport, textReport } from './harness/tables.mjs';

/** What the quick tier runs when no case is named, so that it stays a few minutes long. */
const QUICK_CASES = [
  'flights-job',
  'hvac-job',
  'taxi-tips-job',
  'taxi-scoring-job',
  'kernels',
  'hash-texts',
  'logistic-dense',
  'boosting-dense-depth-6',
  'forest',
  'tree-scoring',
];

function count(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

function addSize(text, size = {}) {
  const [, name, value] = /^(\w+)=(.+)$/.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as name=value, such as rows=100000.');
  return { ...size, [name]: Number.isNaN(Number(value)) ? value : Number(value) };
}

async function run(names, options) {
  const isQuickDefault = names.length === 0 && options.tier === 'quick' && !options.list;
  const cases = pickCases(await findCases(), isQuickDefault ? QUICK_CASES : names, options.tier);
  if (options.list) {
    for (const { name, title } of cases) console.log(`${name.padEnd(36)}${title}`);
    return;
  }
  const stranger = options.only?.find((name) => !cases.some(({ contenders }) => Object.hasOwn(contenders, name)));
  if (stranger) throw new Error(`None of these cases has a contender "${stranger}" in the ${options.tier} tier.`);
  const { only, repeats, patience } = options;
  const earlier = options.against && readReport(options.against);
  const report = { formatVersion: FORMAT_VERSION, tier: options.tier, ...describeMachine(), results: [] };
  for (const benchCase of cases) {
    const size = { ...benchCase.sizes[options.tier], ...options.size };
    if (options.prepare) {
      await benchCase.data?.(size);
      continue;
    }
    for (const threads of options.threads ?? threadCountsOf(benchCase, options.tier)) {
      const result = await race(benchCase, { size, threads, only, repeats, patience });
      if (result.contenders.length === 0) continue;
      report.results.push(result);
      console.log(textReport(result));
      if (result.contenders.some(({ status }) => status === 'failed')) process.exitCode = 1;
      if (!options.out) continue;
      // Written after each case, so that a run cut short keeps what it measured.
      mkdirSync(dirname(options.out), { recursive: true });
      writeFileSync(options.out, `${JSON.stringify(report, null, 1)}\n`);
    }
  }
  if (earlier) compare(earlier, report, options.against);
}

function compare(earlier, report, file) {
  const { compared, fallen } = fallenRatios(earlier.results, report.results);
  for (const { name, label, before, now } of fallen) {
    console.log(`WORSE  ${name}: ${label} went from ${before.toPrecision(3)} to ${now.toPrecision(3)}`);
  }
  console.log(`${compared} ratios have the same case, size and threads in ${file}; ${fallen.length} got worse.`);
  if (fallen.length > 0 || compared === 0) process.exitCode = 1;
}

const list = (text) => text.split(',');
const program = new Command('bench');
program
  .command('run', { isDefault: true })
  .description('race Emberline against its peers')
  .argument('[cases...]', 'names of cases, or their beginnings; by default the main ones, or all in the full tier')
  .addOption(new Option('--tier <tier>', 'the size of the data').choices(['quick', 'full']).default('quick'))
  .option('--list', 'name the cases and stop')
  .option('--prepare', 'generate the data and stop')
  .option('--only <contenders>', 'run only these, separated by commas', list)
  .option('--repeats <n>', 'runs of each contender; by default five in a short case and three in a longer one', count)
  .option('--patience <seconds>', 'stop a Python peer after this long, and show the ratio as a bound', count)
  .option('--threads <counts>', 'thread counts, separated by commas', (text) => list(text).map(count))
  .option('--size <name=value>', "change one of the tier's sizes", addSize)
  .option('--out <file>', 'write the results as JSON')
  .option('--against <file>', 'fail if a ratio is worse than in this result file')
  .action(run);
program
  .command('render')
  .description('print result files as Markdown tables; a later file replaces the same case in an earlier one')
  .argument('<files...>')
  .action((files) => console.log(markdownReport(files.map(readReport))));
program
  .command('docs')
  .description('make the marked tables of docs/benchmarks.md again from bench/results')
  .action(() => writeFileSync(publishedPage, withTables(readFileSync(publishedPage, 'utf8'), committedReports())));
program
  .command('chart')
  .description('print an SVG of the speed of some cases on two threads')
  .argument('<file>')
  .argument('<cases...>')
  .action((file, names) =>
    console.log(
      speedChart(readReport(file).results.filter(({ name, threads }) => threads === 2 && names.includes(name))),
    ),
  );

await program.parseAsync().catch((error) => {
  console.error(error.message);
  process.exitCode = 2;
});
