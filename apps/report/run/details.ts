import type { RunPage } from '../../../spec/report/pages.js';
import type { ScoredOutput } from '../../../spec/run/result.js';
import { quoted } from '../../../spec/text/wording.js';
import { bars } from '../charts/bars.js';
import { colour, note } from '../charts/drawing.js';
import { type Child, card, element, facts, table, withWidth } from '../dom.js';
import { duration, formatCount, metric, percent, plural, secondsTaken, size } from '../format.js';
import { driftParts } from './drift.js';

const STEP_NAMES: Record<string, string> = {
  etl: 'Read and SQL',
  train: 'Train',
  save: 'Save',
  score: 'Score',
};

const path = (uri: string): HTMLElement => element('code.path', uri);

function scoreCard({ model, modelVersion, out, rows, version, notes, drift }: ScoredOutput): HTMLElement {
  const noted = notes.map(({ column, kind, count, example }) => [column, kind, formatCount(count), example]);
  return withWidth(
    'half',
    card(
      modelVersion === undefined ? model : `${model}, version ${modelVersion}`,
      `${plural(rows, 'row')} in ${out}${version === undefined ? '' : `, Delta version ${version}`}`,
      ...driftParts(`Drift of ${model}`, drift),
      noted.length > 0 && table(['Column', 'Value', 'Rows', 'Example'], noted, ['Rows']),
    ),
  );
}

export const scoreCards = ({ scores = [] }: RunPage): Child[] => scores.map(scoreCard);

export function outputsCard({ outputs = [] }: RunPage): Child {
  const lines = outputs.map(({ out, format, mode, rows, version }) => [
    path(out),
    version === undefined ? format : `Delta, version ${version}`,
    mode,
    formatCount(rows),
  ]);
  return (
    lines.length > 0 &&
    withWidth('whole', card('Tables written', '', table(['Output', 'Format', 'Mode', 'Rows'], lines, ['Rows'])))
  );
}

function timeCard(page: RunPage): HTMLElement {
  const steps = Object.entries(page.seconds ?? {}).filter(([, seconds]) => seconds > 0);
  const counted = steps.reduce((sum, [, seconds]) => sum + seconds, 0);
  const total = Math.max(counted, secondsTaken(page) ?? 0);
  if (total - counted > total / 100) steps.push(['Other', total - counted]);
  const times = steps.map(([step, value]) => {
    return {
      name: STEP_NAMES[step] ?? step,
      value,
      text: `${duration(value)} · ${percent(value / total)}`,
      fill: colour(1),
    };
  });
  const { runId, backend, workflowId, model, promotion } = page;
  const about = facts([
    ['Run', element('code', runId)],
    ['Ran', workflowId === undefined ? 'in one process' : 'on Temporal'],
    ['Back end', backend],
    ['Model', model && `${model.name}@${model.version}`],
    ['Digest', model && element('code', `${model.digest.slice(0, 23)}…`)],
    [promotion?.promoted ? 'Promoted' : 'Not promoted', promotion && `To ${promotion.alias}. ${promotion.reason}`],
  ]);
  about.classList.add('run-facts');
  return card('Where the time went', '', times.length > 0 && bars('Time of each step', times), about);
}

/** `isTuned` says whether a search chose a setting. */
function settingsList(settings: Record<string, unknown>, isTuned: (key: string) => boolean): HTMLElement {
  const entries = Object.entries(settings).filter(([, value]) => !Array.isArray(value) || value.length > 0);
  const list = facts(
    entries.map(([key, value]) => {
      const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
      return [key, element('span', isTuned(key) && element('span.pill.good', 'tuned'), ` ${text}`)];
    }),
  );
  list.classList.add('settings');
  return list;
}

function settingsCard({ settings, tuned = [] }: RunPage): Child {
  const list = settingsList(settings, (key) => tuned.includes(key));
  return list.children.length > 0 && withWidth('whole', card('Settings', '', list));
}

function stagesCard({ stages, tuned = [] }: RunPage): Child {
  const lists = stages?.flatMap(({ type, ...settings }, at) => [
    element('h4.stage', `${at + 1}. ${type}`),
    settingsList(settings, (key) => tuned.includes(`${at}.${key}`)),
  ]);
  return lists && withWidth('whole', card('Stages', '', ...lists));
}

function metricsCard({ metrics }: RunPage): Child {
  const entries = Object.entries(metrics ?? {});
  const list = facts(entries.map(([name, value]) => [name, value === null ? 'undefined' : metric(value)]));
  return entries.length > 0 && card('All metrics', '', list);
}

function inputCard({ files, rows }: RunPage): Child {
  if (!files) return false;
  const counts = facts([
    ['Rows read', rows && formatCount(rows.read)],
    ['Rejected', rows && formatCount(rows.rejected)],
    ['To train', !!rows?.train && formatCount(rows.train)],
    ['To test', !!rows?.test && formatCount(rows.test)],
  ]);
  const listed = table(
    ['File', 'Size'],
    files.first.map(({ uri, bytes }) => [path(uri), size(bytes)]),
    ['Size'],
  );
  listed.classList.add('run-facts');
  const rest = files.count - files.first.length;
  return card(
    'Input',
    '',
    counts,
    listed,
    rest > 0 && note(`And ${formatCount(rest)} more, for ${size(files.bytes)} in all.`),
  );
}

function rejectionsCard({ rows, rejections = [] }: RunPage): Child {
  const rejected = rejections.map(({ file, line, row, column, value, reason }) => [
    `${file.split(/[\\/]/).at(-1)}, ${line === null ? `row ${formatCount(row)}` : `line ${formatCount(line)}`}`,
    column === null ? reason : `${quoted(column)} holds ${quoted(value ?? '')}, which ${reason}`,
  ]);
  const first = rows && rows.rejected > rejected.length ? `The first of ${formatCount(rows.rejected)}. ` : '';
  const about = `${first}All are kept in the folder "rejected", beside this run's record.`;
  return rejected.length > 0 && withWidth('whole', card('Rejected rows', about, table(['Place', 'Reason'], rejected)));
}

export function runCards(page: RunPage): Child[] {
  return [timeCard, metricsCard, inputCard, rejectionsCard, stagesCard, settingsCard].map((cardOf) => cardOf(page));
}
