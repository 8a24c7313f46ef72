// A run's record as MLflow's parameters, metrics and tags.
import type { RunRecord } from '../../spec/run/record.js';

export interface Entry {
  key: string;
  value: string;
}

export interface Metric {
  key: string;
  value: number;
  step: number;
  timestamp: number;
}

export const RUN_ID_TAG = 'emberline.runId';
/** MLflow takes keys of 250 characters, which leaves room for a number, and values of 6,000. */
const LONGEST_KEY = 240;
const LONGEST_VALUE = 6000;
/** SQL is not sent, since its literals may be salts or keys. */
const HOLDS_SQL = /\.(statement|testWhere)$/;

/** Each value that is not a map or a list of maps, by its path. */
function flatten(value: unknown, path: string): [string, unknown][] {
  if (value === undefined || value === null) return [];
  const isList = Array.isArray(value) && value.every((item) => typeof item !== 'object');
  if (typeof value !== 'object' || isList) return [[path, value]];
  return Object.entries(value).flatMap(([key, member]) => flatten(member, path === '' ? key : `${path}.${key}`));
}

function textOf(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}

/** A key may hold a user's column or class, in which MLflow allows few characters. Two keys must not become one. */
function entriesOf(pairs: Iterable<[string, unknown]>): Entry[] {
  const taken = new Set<string>();
  return [...pairs].map(([path, value]) => {
    const stem = path.replace(/[^\w.\- ]/g, '_').slice(0, LONGEST_KEY);
    let key = stem;
    for (let number = 2; taken.has(key.toLowerCase()); number++) key = `${stem}_${number}`;
    taken.add(key.toLowerCase());
    return { key, value: textOf(value) };
  });
}

/** The settings that the model was trained with, so after tuning those of the best trial. */
export function paramsOf({ pipeline, tuning }: RunRecord): Entry[] {
  const { $schema, name, etl, outputs, plots, tune, score, mlflow, ...settings } = pipeline;
  const best = Object.entries(tuning?.trials[tuning.best].params ?? {});
  const values = new Map([...flatten(settings, ''), ...best.flatMap(([path, value]) => flatten(value, path))]);
  return entriesOf([...values].filter(([path]) => !HOLDS_SQL.test(path)));
}

export function metricsOf({ metrics, rows, seconds, lossCurve, startedAt, endedAt }: RunRecord): Metric[] {
  const timestamp = Date.parse(endedAt ?? startedAt);
  const single = flatten({ ...metrics, rows, seconds }, '').map(([key, value]) => ({ key, value, step: 0 }));
  const curves = Object.entries(lossCurve ?? {}).flatMap(([side, losses]) =>
    Array.from(losses, (value, step) => ({ key: `loss.${side}`, value, step })),
  );
  return [...single, ...curves].flatMap(({ key, value, step }) =>
    Number.isFinite(value) ? { key, value: value as number, step, timestamp } : [],
  );
}

export function tagsOf({ runId, model, metricsOn, promotion, tables, error }: RunRecord): Entry[] {
  const about = {
    runId,
    model: model && `${model.name}@${model.version}`,
    digest: model?.digest,
    metricsOn,
    promotion: promotion?.reason,
    tables: tables?.length ? tables.map(({ uri, version }) => `${uri}@${version}`) : undefined,
    // The message may quote a row or some SQL.
    error: error?.code,
  };
  return entriesOf(flatten(about, 'emberline'));
}
