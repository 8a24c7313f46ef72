import { HIGHER_IS_BETTER } from '../../spec/models/tasks.js';
import type { ComparePage, Difference } from '../../spec/report/pages.js';
import { type RunRecord, versionName } from '../../spec/run/record.js';
import { formatCount } from '../../spec/text/wording.js';
import type { Storage } from '../storage/storage.js';
import { storedRunPage } from './run-page.js';
import { flatSettings, isPrivate, pipelineUsed } from './settings.js';

const MOST_DIFFERENCES = 60;

type Entries = [name: string, value: string][];

function dataOf(record: RunRecord): Entries {
  const { pipeline, rows, tables = [], inputs = [] } = record;
  const counts = Object.entries(rows ?? {}).map(([name, count]): Entries[0] => [`rows.${name}`, formatCount(count)]);
  return [
    ...counts,
    ...flatSettings({ sources: pipeline.sources, params: pipeline.params, split: pipeline.split }),
    ...tables.map((table): Entries[0] => [table.uri, versionName(table)]),
    // A file that was rewritten at the same size differs by its version alone.
    ...inputs.map(({ uri, bytes, version }): Entries[0] => [uri, `${formatCount(bytes)} bytes, version ${version}`]),
  ];
}

function stepsOf({ pipeline: { etl, dialect, timeZone } }: RunRecord): Entries {
  const steps = etl.flatMap(({ name, ...step }) => flatSettings(step, name));
  return [['order of steps', etl.map(({ name }) => name).join(', ')], ...steps, ...flatSettings({ dialect, timeZone })];
}

/** Stages are matched by type, not by place, so that adding one does not make all later ones differ. */
function stagesOf(record: RunRecord): Entries {
  const { features = [] } = pipelineUsed(record);
  const stages = features.flatMap(({ type, ...settings }, at) => {
    const earlier = features.slice(0, at).filter((stage) => stage.type === type).length;
    const joined = Object.entries(settings).map(([key, value]) => [
      key,
      Array.isArray(value) ? value.join(', ') : value,
    ]);
    return flatSettings(Object.fromEntries(joined), earlier > 0 ? `${type} ${earlier + 1}` : type);
  });
  return [['order of stages', features.map(({ type }) => type).join(', ') || 'default features'], ...stages];
}

function settingsOf(record: RunRecord): Entries {
  const { name, sources, params, split, etl, dialect, timeZone, features, tuned, plots, ...rest } =
    pipelineUsed(record);
  return flatSettings(rest);
}

const PARTS = { Data: dataOf, Steps: stepsOf, Stages: stagesOf, Settings: settingsOf };

function differences(pair: Entries[]): Difference[] {
  const maps = pair.map((entries) => new Map(entries));
  return [...new Set(pair.flat().map(([name]) => name))].flatMap((name) => {
    const values = maps.map((map) => map.get(name) || null);
    if (values[0] === values[1]) return [];
    if (!isPrivate(name)) return { name, values };
    const hidden = values.map((value, at) => value && (at === 1 && values[0] ? 'changed' : 'set'));
    return { name, values: hidden, isHidden: true };
  });
}

export async function comparePage(storage: Storage, store: string, records: RunRecord[]): Promise<ComparePage> {
  const pages = await Promise.all(records.map((record) => storedRunPage(storage, store, record)));
  return {
    page: 'compare',
    runs: pages.map(
      ({
        runId,
        name,
        status,
        startedAt,
        model,
        label,
        metrics,
        metricsOn,
        classes,
        confusion,
        curves,
        lossCurve,
        residuals,
      }) => {
        return {
          runId,
          name,
          status,
          startedAt,
          model,
          label,
          metrics,
          metricsOn,
          classes,
          confusion,
          curves,
          lossCurve,
          residuals,
        };
      },
    ),
    higherIsBetter: HIGHER_IS_BETTER,
    parts: Object.entries(PARTS).map(([title, entriesOf]) => {
      const all = differences(records.map(entriesOf));
      return { title, differences: all.slice(0, MOST_DIFFERENCES), count: all.length };
    }),
  };
}
