import type { ListedRun, ModelsPage, RunFilter, RunsPage } from '../../spec/report/pages.js';
import { button, captioned, input, select } from './controls.js';
import { type Child, element, heading, link, table } from './dom.js';
import { duration, HEADLINE_METRICS, instant, metric, metricName, plural, secondsTaken, tagsText } from './format.js';
import { statusPill } from './run/index.js';

const RUN_KINDS: [string, string][] = [
  ['', 'All runs'],
  ['succeeded', 'Succeeded'],
  ['failed', 'Failed'],
  ['running', 'Running'],
  ['cancelled', 'Cancelled'],
  ['drifted', 'Found drift'],
  ['aliased', 'Holds an alias'],
];
const MODEL_KINDS: [string, string][] = [
  ['', 'All versions'],
  ['latest', 'Latest of each'],
  ['aliased', 'Holds an alias'],
  ['drifted', 'Has drift'],
];

const unbroken = (...children: Child[]): HTMLElement => element('span.unbroken', ...children);
export const runLink = (root: string, runId: string, text: Child): HTMLElement =>
  link(`${root}runs/${encodeURIComponent(runId)}`, text);
const damagedPill = (): HTMLElement => element('span.pill.bad', 'damaged');
const aliasPills = (aliases: string[] = []): Child[] => aliases.map((alias) => element('span.pill.good', alias));
const driftPill = (columns: string[]): HTMLElement =>
  Object.assign(element('span.pill.warn', `drift in ${plural(columns.length, 'column')}`), {
    title: columns.join(', '),
  });
/** What a phone shows under a row's name, in place of the columns that it has no room for. */
const onPhone = (...children: Child[]): HTMLElement => element('div.on-phone.muted', ...children);

function mainMetric({ metrics = {}, metricsOn }: Pick<ListedRun, 'metrics' | 'metricsOn'>): Child {
  const key = HEADLINE_METRICS.find((name) => name in metrics);
  if (key === undefined) return false;
  return element(
    'div.metric',
    element('span.muted', `${metricName(key)} `),
    element('b', metric(metrics[key])),
    metricsOn === 'train' && element('div.warn', 'on training rows'),
  );
}

/** The columns in `minor` are hidden on a phone. */
function listing(names: string[], rows: Child[][], minor: string[]): HTMLElement {
  const made = table(names, rows, ['Took', 'Metric']);
  made.classList.add('listing');
  for (const row of made.querySelectorAll('tr')) {
    for (const [at, name] of names.entries()) row.cells[at].classList.toggle('off-phone', minor.includes(name));
  }
  return made;
}

function searchBox(value: string, placeholder: string): HTMLInputElement {
  return input({ type: 'search', value, placeholder });
}

function runsUrl(root: string, query: RunFilter & { before?: string }): string {
  const given = Object.entries(query).filter(([, value]) => value);
  return `${root}runs${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`;
}

function runRow(run: ListedRun, root: string, box: HTMLElement): Child[] {
  const { runId, name, status, startedAt, model, used = [], aliases, drifted = [] } = run;
  const seconds = startedAt === undefined ? undefined : secondsTaken({ ...run, startedAt });
  const state = (): HTMLElement => (status === 'damaged' ? damagedPill() : statusPill(status));
  const version = model ? `version ${model.version}` : used.length > 0 && `with ${used.join(', ')}`;
  return [
    status !== 'damaged' && box,
    element(
      'div',
      runLink(root, runId, element('b.path', name)),
      element(
        'div.marks',
        version && element('span', version),
        ...aliasPills(aliases),
        drifted.length > 0 && driftPill(drifted),
      ),
      onPhone(status !== 'succeeded' && state(), ' ', startedAt && instant(startedAt)),
    ),
    mainMetric(run),
    state(),
    startedAt && unbroken(instant(startedAt)),
    seconds !== undefined && duration(seconds),
    unbroken(element('code.muted', runId)),
  ];
}

export function runsPage({ runs, total, older, filter }: RunsPage, root: string): Child[] {
  const search = searchBox(filter.q ?? '', 'Name, model or alias');
  const apply = (): void => location.assign(runsUrl(root, { q: search.value.trim(), show: kind.value }));
  const kind = select(RUN_KINDS, filter.show ?? '', apply);
  search.addEventListener('keydown', ({ key }) => key === 'Enter' && apply());

  // The choice outlives the page, so that two runs can be found with different filters or on different pages.
  const chosen = new Set<string>(JSON.parse(sessionStorage.getItem('compared') ?? '[]'));
  const compare = button('', () => {
    const [a, b] = [...chosen].sort();
    sessionStorage.removeItem('compared');
    location.assign(`${root}compare?${new URLSearchParams({ a, b })}`);
  });
  const boxes = runs.map(({ runId }) => input({ type: 'checkbox', value: runId, ariaLabel: `Compare run ${runId}` }));
  function showChosen(): void {
    for (const box of boxes) box.checked = chosen.has(box.value);
    compare.disabled = chosen.size !== 2;
    compare.textContent = ['Tick two runs to compare', 'Tick one more run', 'Compare'][chosen.size];
  }
  for (const box of boxes) {
    box.addEventListener('change', () => {
      if (!chosen.delete(box.value)) chosen.add(box.value);
      if (chosen.size > 2) chosen.delete([...chosen][0]);
      sessionStorage.setItem('compared', JSON.stringify([...chosen]));
      showChosen();
    });
  }
  showChosen();

  const rows = runs.map((run, at) => runRow(run, root, boxes[at]));
  const minor = ['Status', 'Started', 'Took', 'Run'];
  const none = total === 0 ? 'This store has no runs yet.' : `No run matches${older ? ' so far. Older ones may' : ''}.`;
  return [
    heading('Runs', false, [`${plural(total, 'run')}, the newest first`]),
    element('div.controls', captioned('Find', search), captioned('Show', kind), compare),
    element('article.card', rows.length > 0 ? listing(['', 'Pipeline', 'Metric', ...minor], rows, minor) : none),
    element(
      'p.pager',
      new URLSearchParams(location.search).has('before') && link(runsUrl(root, filter), '← Newest'),
      older !== undefined && link(runsUrl(root, { ...filter, before: older }), 'Older →'),
    ),
  ];
}

function versionRow(entry: ModelsPage['versions'][number], root: string): Child[] {
  const { name, version, aliases, type, createdAt, tags, runId, damage, drift } = entry;
  const reference = element('b.path', `${name}@${version}`);
  return [
    element(
      'div',
      runId === undefined ? reference : runLink(root, runId, reference),
      element(
        'div.marks',
        ...aliasPills(aliases),
        drift && runLink(root, drift.runId, driftPill(drift.columns)),
        damage && damagedPill(),
      ),
      onPhone(type),
    ),
    mainMetric(entry),
    type,
    createdAt && unbroken(instant(createdAt)),
    tagsText(tags),
  ];
}

export function modelsPage({ versions }: ModelsPage, root: string): Child[] {
  const [search, list] = [searchBox('', 'Name, type, alias or tag'), element('article.card')];
  function show(): void {
    const words = search.value.toLowerCase().split(/\s+/);
    const shown = versions.filter(({ name, version, type, aliases, tags, drift }, at) => {
      const text = [`${name}@${version}`, type, ...aliases, tagsText(tags)].join(' ').toLowerCase();
      const kinds = { latest: versions[at - 1]?.name !== name, aliased: aliases.length > 0, drifted: !!drift };
      return (kinds[kind.value as keyof typeof kinds] ?? true) && words.every((word) => text.includes(word));
    });
    const minor = ['Type', 'Saved', 'Tags'];
    const none = versions.length === 0 ? 'This store has no models yet.' : 'No version matches.';
    const rows = shown.map((entry) => versionRow(entry, root));
    list.replaceChildren(rows.length > 0 ? listing(['Model', 'Metric', ...minor], rows, minor) : none);
  }
  const kind = select(MODEL_KINDS, '', show);
  search.addEventListener('input', show);
  show();
  const models = new Set(versions.map(({ name }) => name)).size;
  return [
    heading('Models', false, [`${plural(versions.length, 'version')} of ${plural(models, 'model')}`]),
    element('div.controls', captioned('Find', search), captioned('Show', kind)),
    list,
  ];
}
