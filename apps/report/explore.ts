import type { Chart, ColumnSummary } from '../../spec/report/charts.js';
import type { ExplorePage } from '../../spec/report/pages.js';
import { note } from './charts/drawing.js';
import { chartOf, describeChart, plotCard } from './charts/index.js';
import { valueText } from './charts/scales.js';
import { type Child, element, facts, heading, notice, section, tiles } from './dom.js';
import { figure, formatCount, percent, plural, shortened, size } from './format.js';

const CHART_HEIGHT = 230;

function factsOf(column: ColumnSummary, rows: number): HTMLElement {
  const { nulls, notFinite, distinct, isDistinctExact, spread, isTime, usual } = column;
  const counted = (count: number): Child =>
    count === 0 ? 'none' : element('span.warn', `${formatCount(count)} · ${percent(count / rows)}`);
  const text = (value: number | undefined): Child => value !== undefined && valueText(column, value, 6);
  return facts([
    ['Missing', counted(nulls)],
    ['NaN or infinite', notFinite > 0 && counted(notFinite)],
    [`Is ${text(usual?.value)}`, usual && `${formatCount(usual.rows)} · ${percent(usual.rows / rows)}`],
    ['Distinct', isDistinctExact ? formatCount(distinct) : `about ${figure(Number(distinct.toPrecision(2)))}`],
    [isTime ? 'Earliest' : 'Least', text(spread?.min)],
    ['Median', text(spread?.median)],
    [isTime ? 'Latest' : 'Most', text(spread?.max)],
    ['Mean', spread && !isTime && figure(spread.mean, 5)],
    ['Standard deviation', spread && !isTime && figure(spread.deviation)],
  ]);
}

function titledChart(chart: Chart | undefined, title: string, height = CHART_HEIGHT): Child[] {
  return chart ? [element('h4', title), chartOf(chart, height)] : [];
}

function columnCard(column: ColumnSummary, { rows, label }: ExplorePage): HTMLElement {
  const { name, type, chart, againstLabel, groupsAgainstLabel, usual } = column;
  const besides = usual ? `, where it is not ${valueText(column, usual.value)}` : '';
  const badges = element(
    'span',
    element('span.pill', shortened(type, 40)),
    name === label && element('span.pill.good', 'label'),
  );
  const apart = [usual && valueText(column, usual.value), column.nulls + column.notFinite > 0 && 'missing'];
  const hasNoPairing = chart !== undefined && column.distinct > 1;
  return element(
    'article.card.column',
    element('div', element('div.titled', element('h3', name), badges), factsOf(column, rows)),
    element(
      'div',
      ...titledChart(chart, chart?.type === 'bar' ? 'Commonest values' : `Distribution${besides}`),
      !chart && note('There are no values to plot.'),
    ),
    label !== undefined &&
      name !== label &&
      element(
        'div',
        ...titledChart(groupsAgainstLabel, `${label} by whether ${name} is ${apart.filter(Boolean).join(' or ')}`, 120),
        ...titledChart(againstLabel, againstLabel ? describeChart(againstLabel) + besides : ''),
        !againstLabel && hasNoPairing && note('No value is common enough to plot against the label.'),
      ),
  );
}

function columnsSection(page: ExplorePage): HTMLElement {
  const cards = page.columns.map((column) => columnCard(column, page));
  const search = element('input') as HTMLInputElement;
  Object.assign(search, { type: 'search', placeholder: 'Find a column', ariaLabel: 'Find a column' });
  search.addEventListener('input', () => {
    const sought = search.value.toLowerCase();
    for (const [at, { name }] of page.columns.entries()) cards[at].hidden = !name.toLowerCase().includes(sought);
  });
  return element('section', element('div.titled', element('h2', 'Columns'), cards.length > 6 && search), ...cards);
}

export function explorePage(page: ExplorePage): Child[] {
  const { name, rows, width, label, files, columns, plots, warnings } = page;
  const nulls = columns.reduce((sum, column) => sum + column.nulls, 0);
  const cut =
    columns.length < width
      ? [`Only ${columns.length} of the ${formatCount(width)} columns are shown. Choose others in an etl step.`]
      : [];
  return [
    heading(name, false, [
      files.count === 1 ? files.first[0].uri : plural(files.count, 'file'),
      label !== undefined && `label ${label}`,
    ]),
    tiles([
      ['Rows', formatCount(rows)],
      ['Columns', formatCount(width)],
      ['Missing values', percent(nulls / (rows * columns.length))],
      ['Size of the files', size(files.bytes)],
    ]),
    notice('warn', plural(warnings.length + cut.length, 'warning'), [...warnings, ...cut]),
    section('Plots', plots.map(plotCard)),
    columnsSection(page),
  ];
}
