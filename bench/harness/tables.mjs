import { resultKey } from './ratios.mjs';

const digits = (value, count) => value.toLocaleString('en-US', { maximumSignificantDigits: count });
const shown = (value, format) => (value === undefined || value === null ? '' : format(value));
const figure = (value) => (Number.isInteger(value) ? value.toLocaleString('en-US') : digits(value, 7));
const plural = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;
const listed = (record = {}) =>
  Object.entries(record)
    .map(([name, value]) => `${name} ${typeof value === 'number' ? figure(value) : value}`)
    .join(', ');

const MEASURE_NAMES = {
  seconds: 'time',
  peakBytes: 'peak memory',
  rowsPerSecond: 'rows a second',
  processorSeconds: 'processor time',
};

/** By Amdahl's law on two threads: the share of the processor time during which the other core had nothing to do. */
const serialShare = (coresBusy) => Math.max(0, Math.min(1, 2 / coresBusy - 1));

const COLUMNS = {
  Contender: ({ name }) => name,
  Time: ({ status, seconds, unfinished }) =>
    status === 'ran' ? shown(seconds, (value) => `${unfinished ? 'over ' : ''}${digits(value, 3)} s`) : status,
  Spread: ({ spread, times }) =>
    times?.length === 1 ? '1 run' : shown(spread, (value) => `${Math.round(100 * value)}% in ${times.length}`),
  'Rows a second': ({ rowsPerSecond }) => shown(rowsPerSecond, (value) => digits(value, 3)),
  'Peak memory': ({ peakBytes }) => shown(peakBytes, (value) => `${digits(value / 1e6, 3)} MB`),
  'Cores busy': ({ coresBusy }) => shown(coresBusy, (value) => value.toFixed(2)),
  'Serial share': ({ coresBusy, threads }) =>
    threads === 2 ? shown(coresBusy, (value) => `${Math.round(100 * serialShare(value))}%`) : '',
  Quality: ({ quality }) => listed(quality),
  Counts: ({ counts }) => listed(counts),
  Note: ({ note }) => note ?? '',
};

/** The heading row and a row for each item, without the columns that no item filled. */
function filled(columns, items) {
  const used = Object.entries(columns).filter(([, cell]) => items.some((item) => cell(item)));
  return [used.map(([heading]) => heading), ...items.map((item) => used.map(([, cell]) => cell(item)))];
}

function cells({ contenders, threads }) {
  return filled(
    COLUMNS,
    contenders.map((contender) => ({ ...contender, threads })),
  );
}

function setting({ size, threads, generated }) {
  return [listed(size), plural(threads, 'thread'), generated && 'generated data'].filter(Boolean).join(', ');
}

function ratioName({ of, over, best, measure }) {
  const group = over.length > 1 ? ` (the best of ${over.join(', ')})` : '';
  return `${MEASURE_NAMES[measure] ?? measure}, ${of} over ${best}${group}`;
}

const ratioText = ({ ratio, isBound }) => `${isBound ? 'under ' : ''}${digits(ratio, 3)}`;

function targetText({ atMost, atLeast, verdict }) {
  if (!verdict) return '';
  const bound = atMost === undefined ? `at least ${atLeast}` : `at most ${atMost}`;
  return `${bound}: ${verdict === 'incomplete' ? 'holds, but a peer did not run' : verdict}`;
}

export function textReport(result) {
  const rows = cells(result);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return [
    `${result.name}: ${result.title} (${setting(result)})`,
    ...rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join('  ')}`.trimEnd()),
    ...result.ratios.map((ratio) => `  => ${ratioText(ratio)}  ${ratioName(ratio)}  ${targetText(ratio)}`.trimEnd()),
    '',
  ].join('\n');
}

function markdownTable([headings, ...rows]) {
  const line = (row) => `| ${row.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

const caseCell = ({ name, threads }) => `\`${name}\`${threads === 2 ? '' : `, ${plural(threads, 'thread')}`}`;

/** The two contenders that a ratio compares. */
const sidesOf = ({ contenders, ratio }) =>
  [ratio.of, ratio.best].map((wanted) => contenders.find(({ name }) => name === wanted));

function measured(contender, measure) {
  if (measure === 'seconds') return COLUMNS.Time(contender);
  if (measure === 'processorSeconds') return `${digits(contender.processorSeconds, 3)} s`;
  if (measure === 'peakBytes') return COLUMNS['Peak memory'](contender);
  return figure(contender[measure] ?? contender.counts?.[measure] ?? contender.quality[measure]);
}

const RATIO_COLUMNS = {
  Case: caseCell,
  Size: ({ size }) => listed(size),
  Measure: ({ ratio: { measure } }) => (measure === 'seconds' ? '' : (MEASURE_NAMES[measure] ?? measure)),
  Emberline: (row) =>
    `${measured(sidesOf(row)[0], row.ratio.measure)}${row.ratio.of === 'emberline' ? '' : ` (${row.ratio.of})`}`,
  'Compared with': (row) => `${row.ratio.best}, ${measured(sidesOf(row)[1], row.ratio.measure)}`,
  Ratio: ({ ratio }) => (ratio.verdict === 'missed' ? `**${ratioText(ratio)}**` : ratioText(ratio)),
  Target: ({ ratio: { atMost, atLeast, verdict } }) =>
    `${atMost ?? shown(atLeast, (bound) => `at least ${bound}`)}${verdict === 'incomplete' ? ', but a peer did not run' : ''}`,
  Runs: (row) => [...new Set(sidesOf(row).map(({ times }) => Math.max(1, times.length)))].join(' and '),
  Quality(row) {
    if (row.ratio.measure !== 'seconds') return '';
    const [ours, theirs] = sidesOf(row).map(({ quality }) => quality);
    const brief = (value) => (value !== 0 && Math.abs(value) < 1e-4 ? value.toExponential(0) : digits(value, 4));
    const shared = Object.keys(ours).filter((name) => name in theirs);
    return shared.map((name) => `${name} ${brief(ours[name])}, ${brief(theirs[name])}`).join('; ');
  },
};

/** A row for each result, which carries the one `ratio` to show. */
export function ratioTable(results) {
  return markdownTable(filled(RATIO_COLUMNS, results));
}

/** A row for each contender of each result. */
export function contenderTable(results) {
  const rows = results.flatMap((result) =>
    result.contenders.map((contender) => ({ ...contender, result, threads: result.threads })),
  );
  return markdownTable(filled({ Case: ({ result }) => caseCell(result), ...COLUMNS }, rows));
}

function provenance({ hardware, versions }) {
  const machine = `${hardware.cpu}, ${plural(hardware.cores, 'core')}, ${Math.round(hardware.memoryBytes / 2 ** 30)} GiB`;
  return `${machine}, ${hardware.system}. ${listed(versions)}.`;
}

export function markdownReport(reports) {
  const latest = new Map(
    reports.flatMap((report) => report.results.map((result) => [resultKey(result), { ...result, report }])),
  );
  const results = [...latest.values()];
  const ratios = results.flatMap((result) =>
    result.ratios.map((ratio) => [
      result.title,
      String(result.threads),
      ratioName(ratio),
      ratioText(ratio),
      targetText(ratio),
    ]),
  );
  const details = results.flatMap((result) => {
    const { tier, commit, uncommittedChanges } = result.report;
    const command = `npm run bench -- ${result.name} --tier ${tier} --threads ${result.threads}`;
    const source = commit ? `, at ${commit}${uncommittedChanges ? ' with changes' : ''}` : '';
    return [`### ${result.title} (${setting(result)})`, `\`${command}\`${source}`, markdownTable(cells(result))];
  });
  return [
    '## Ratios',
    markdownTable([['Case', 'Threads', 'Measure', 'Ratio', 'Target'], ...ratios]),
    '## Hardware and versions',
    ...new Set(results.map(({ report }) => provenance(report))),
    '## Cases',
    ...details,
  ].join('\n\n');
}
