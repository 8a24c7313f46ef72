// A run's settings as pages show them. SQL is left out, as its literals may be salts or keys.
import type { Pipeline } from '../../spec/pipeline/index.js';
import { dimensionsOf } from '../../spec/pipeline/tune-space.js';
import { pathText } from '../../spec/problems.js';
import type { RunPage } from '../../spec/report/pages.js';
import type { RunRecord } from '../../spec/run/record.js';

/** Whether a setting, named by its path, holds SQL or a value that is bound into it. */
export function isPrivate(path: string): boolean {
  return /^params\.|(^|\.)(sql|statement|where|testWhere)(\.\d+)?$/.test(path);
}

/** Each setting that is not itself a map or a list, by its path. */
export function flatSettings(value: unknown, path = ''): [string, string][] {
  if (value === undefined) return [];
  if (typeof value !== 'object' || value === null) return [[path, String(value)]];
  return Object.entries(value).flatMap(([key, member]) => flatSettings(member, path === '' ? key : `${path}.${key}`));
}

/** The pipeline as it ran: with the best trial's values, and with the settings that `auto` chose. */
export function pipelineUsed({ pipeline, tuning, modelSettings }: RunRecord): Pipeline & { tuned: string[] } {
  const { tune, model, features } = structuredClone(pipeline);
  const tuned: string[] = [];
  for (const { path, stage, key } of tuning && tune && model ? dimensionsOf(tune, { model, features }) : []) {
    const settings = stage === undefined ? model : features?.[stage];
    Object.assign(settings ?? {}, { [key]: tuning?.trials[tuning.best].params[pathText(path)] });
    tuned.push(stage === undefined ? key : `${stage}.${key}`);
  }
  return { ...pipeline, features, model: modelSettings ?? model, tuned };
}

export function settingsShown(record: RunRecord): Pick<RunPage, 'settings' | 'stages' | 'tuned'> {
  const { model, features, split, tuned } = pipelineUsed(record);
  return {
    settings: {
      ...model,
      split: split && (split.testWhere === undefined ? `${split.test} to test, seed ${split.seed}` : 'by testWhere'),
    },
    stages: features?.map((stage) => Object.fromEntries(Object.entries(stage).filter(([key]) => !isPrivate(key)))),
    tuned,
  };
}
