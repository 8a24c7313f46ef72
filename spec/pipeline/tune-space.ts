import type { z } from 'zod';
import { type ModelSpec, modelSchema } from '../models/index.js';
import { type SettingPath, type SettingProblem, validate } from '../problems.js';
import { type StageSpec, stageSchema } from '../stages/index.js';
import { didYouMean, formatCount, quotedList } from '../text/wording.js';
import { MOST_TRIALS, type SearchRange, type TuneSpec } from './tune.js';

/** What a search varies. */
export interface Tunable {
  features?: StageSpec[];
  model: ModelSpec;
}

/** One setting that is searched. */
export interface Dimension {
  /** Under `tune`. */
  path: string[];
  /** The stage's place in `features`, or -1 where none is so named. Absent for the model. */
  stage?: number;
  key: string;
  choices: unknown[] | SearchRange;
}

/** Scores would not be of the same thing if these changed. */
const FIXED_KEYS = [
  'type',
  'labelCol',
  'weightCol',
  'continueFrom',
  'userCol',
  'itemCol',
  'ratingCol',
  'relevantRating',
];

function placesNamed(name: string, features: readonly StageSpec[] = []): number[] {
  return features.flatMap(({ type }, place) => (name === type || name === String(place) ? place : []));
}

/** Stages come first, so that the trials of a grid that share them are neighbours. */
export function dimensionsOf(tune: TuneSpec, { features }: Tunable): Dimension[] {
  const within = (settings: TuneSpec['model'], path: string[], stage?: number): Dimension[] =>
    Object.entries(settings).map(([key, choices]) => ({ path: [...path, key], stage, key, choices }));
  const ofStages = Object.entries(tune.features).flatMap(([name, settings]) => {
    const places = placesNamed(name, features);
    return within(settings, ['features', name], places.length === 1 ? places[0] : -1);
  });
  return [...ofStages, ...within(tune.model, ['model'])];
}

/** What is wrong with the model or stage once it has this one value. */
export function problemsWith(fit: Tunable, { stage, key }: Dimension, value: unknown): SettingProblem[] {
  const [schema, settings]: [z.ZodType, object | undefined] =
    stage === undefined ? [modelSchema, fit.model] : [stageSchema, fit.features?.[stage]];
  const checked = validate(schema, { ...settings, [key]: value });
  return 'problems' in checked ? checked.problems : [];
}

function stageProblem(name: string, features: readonly StageSpec[] | undefined): string | undefined {
  if (!features) return 'names a stage, but the pipeline has no `features`. Add them, or remove this.';
  const places = placesNamed(name, features);
  if (places.length > 1) return `could be any of several stages. Name one by its place: ${places.join(' or ')}.`;
  if (places.length === 1) return undefined;
  const types = features.map(({ type }) => type);
  return `is no stage's type or place from 0. The stages are ${quotedList(types)}.${didYouMean(name, types)}`;
}

function dimensionProblems(dimension: Dimension, fit: Tunable, { search }: TuneSpec): SettingProblem[] {
  const { path, key, choices } = dimension;
  if (FIXED_KEYS.includes(key)) return [{ path, message: 'cannot be searched. Run a pipeline for each value.' }];
  const tried: [PropertyKey, unknown][] = Array.isArray(choices)
    ? [...choices.entries()]
    : Object.entries({ min: choices.min, max: choices.max });
  for (const [place, value] of tried) {
    const [problem] = problemsWith(fit, dimension, value);
    if (!problem) continue;
    const { message } = problem;
    const at: SettingPath = message.startsWith('is not a known key') ? path : [...path, place];
    const isOwn = problem.path.length === 0 || problem.path[0] === key;
    return [{ path: at, message: isOwn ? message : `does not suit ${String(problem.path[0])}, which ${message}` }];
  }
  if (search === 'random' || Array.isArray(choices)) return [];
  return [{ path, message: 'is a range, which a grid cannot list. Give a list, or set tune.search to "random".' }];
}

/** Paths start under `tune`. */
export function searchProblems(tune: TuneSpec, fit: Tunable): SettingProblem[] {
  const unnamed = Object.keys(tune.features).flatMap((name) => {
    const message = stageProblem(name, fit.features);
    return message ? { path: ['features', name], message } : [];
  });
  if (unnamed.length > 0) return unnamed;
  const dimensions = dimensionsOf(tune, fit);
  const problems = dimensions.flatMap((dimension, at) =>
    dimensions.slice(0, at).some(({ stage, key }) => stage === dimension.stage && key === dimension.key)
      ? { path: dimension.path, message: 'is searched twice, by type and by place. Remove one.' }
      : dimensionProblems(dimension, fit, tune),
  );
  if (problems.length > 0 || tune.search === 'random') return problems;
  const size = gridSize(dimensions);
  if (size <= MOST_TRIALS) return [];
  const message = `has a grid of ${formatCount(size)} trials, and the most is ${MOST_TRIALS}. List fewer values, or set search to "random".`;
  return [{ path: [], message }];
}

/** Infinite with a range. */
export function gridSize(dimensions: readonly Dimension[]): number {
  return dimensions.reduce(
    (size, { choices }) => size * (Array.isArray(choices) ? choices.length : Number.POSITIVE_INFINITY),
    1,
  );
}
