import type { Field, NumberField } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { formatCount, plural, quoted } from '../../../spec/text/wording.js';
import { isTemporal, originOf, unusedName } from '../scope.js';
import { allFitted, type FitScope } from '../stage.js';
import type { FittedStage } from '../stage-table.js';
import type { CalendarPart } from '../stages/calendar-parts.js';
import { fit as fitCountVectorizer } from '../stages/count-vectorizer.js';
import { fit as fitStandardScaler } from '../stages/standard-scaler.js';
import { orderedLabels } from '../stages/string-indexer.js';
import type { TextCounts } from '../tallies/text-counts.js';
import { encodeFreeText, isFreeText } from './free-text.js';
import type { DefaultScalingSpec, DefaultSpec, FeatureEncoding, FitStep, FitStepSpec } from './steps.js';

const MOST_WORDS = 1000;
/** Counting is exact up to this many distinct values, and bounded in memory past it. */
const MOST_COUNTED = 100_000;
/** In an id-like column, a value must be this common to be a category. */
const LEAST_ID_REPEATS = 10;
const NO_VALUES = 'has no values in the training rows';
const TIME_PARTS: CalendarPart[] = ['year', 'month', 'day', 'weekday', 'hour'];

export function defaultSteps(input: Field[], used: Field[], outputCol: string, encoding: FeatureEncoding): FitStep[] {
  const taken: { name: string }[] = [...input];
  const fitted: FittedStage[] = [];
  const inputCols = used.flatMap((field) => {
    if (!isTemporal(field)) return [field.name];
    const names = (field as NumberField).type === 'DATE' ? TIME_PARTS.slice(0, -1) : TIME_PARTS;
    const parts = names.map((part) => ({ part, outputCol: unusedName(`${field.name}.${part}`, taken) }));
    taken.push(...parts.map((part) => ({ name: part.outputCol })));
    fitted.push({ type: 'CalendarParts', inputCol: field.name, parts, indexed: encoding.oneHot });
    return parts.map((part) => part.outputCol);
  });
  const specs: FitStepSpec[] = [{ type: 'DefaultFeatures', inputCols, outputCol, encoding }];
  if (encoding.standardize) specs.push({ type: 'DefaultScaling', inputCol: outputCol, outputCol });
  return [{ fitted }, ...specs.map((spec) => ({ spec, answers: [] }))];
}

/** Categories, words and vectors stay as they are: scaling would make a rare category weigh more than any number. */
export function fitDefaultScaling(spec: DefaultScalingSpec, scope: FitScope): FittedStage[] | undefined {
  const fitted = fitStandardScaler({ ...spec, type: 'StandardScaler', withMean: true, withStd: true }, scope);
  let first = 0;
  for (const { width, categories } of scope.field(spec.inputCol, 'vector').groups) {
    if (width > 1 || categories) {
      fitted?.[0].mean.fill(0, first, first + width);
      fitted?.[0].std.fill(1, first, first + width);
    }
    first += width;
  }
  return fitted;
}

export interface DefaultScope extends FitScope {
  /** Notes why a column gives no feature. */
  leaveOut(column: string, reason: string): void;
}

interface EncodedColumn {
  stages: FittedStage[];
  /** Why the column tells a model nothing. */
  useless?: string;
  /** The columns to assemble, where that is not just the column itself. */
  outputs?: string[];
  /** What the user could do about a useless column. */
  hint?: string;
}

export function fitDefault(
  { inputCols, outputCol, encoding }: DefaultSpec,
  scope: DefaultScope,
): FittedStage[] | undefined {
  const fields = inputCols.map((name) => scope.field(name, 'number', 'text', 'tokens', 'vector'));
  const encodings = allFitted(fields.map((field) => encode(field, encoding, scope)));
  if (!encodings) return undefined;
  if (fields.length === 0) {
    throw new EmberlineError(
      'MISSING_COLUMN',
      'The data has no column to learn from besides the label. Add one, or take one out of model.excludeCols.',
    );
  }
  const anyUseful = encodings.some(({ useless }) => !useless);
  const stages: FittedStage[] = [];
  const assembled: string[] = [];
  encodings.forEach(({ stages: own, useless, outputs, hint = '' }, i) => {
    if (useless)
      scope.warn(`Column ${quoted(originOf(fields[i]))} ${useless}, so the model learns nothing from it.${hint}`);
    if (useless && anyUseful) {
      scope.leaveOut(originOf(fields[i]), useless);
      return;
    }
    stages.push(...own);
    assembled.push(...(outputs ?? [fields[i].name]));
  });
  return [...stages, { type: 'VectorAssembler', inputCols: assembled, outputCol }];
}

function encode(field: Field, encoding: FeatureEncoding, scope: FitScope): EncodedColumn | undefined {
  const inPlace = { inputCol: field.name, outputCol: field.name };
  const oneHot = (categorySize: number): FittedStage[] =>
    encoding.oneHot ? [{ type: 'OneHotEncoder', ...inPlace, categorySize, dropLast: false }] : [];
  switch (field.kind) {
    case 'vector':
      return { stages: [] };
    case 'tokens':
      return encodeWords(field, scope);
    case 'number':
      return field.levels ? { stages: oneHot(field.levels.length) } : encodeNumber(field, encoding, scope);
    case 'text': {
      const counts = scope.tally('categories', field, { keepAtMost: MOST_COUNTED });
      if (!counts) return undefined;
      const isId = isIdLike(counts);
      const hasWords = isFreeText(counts, isId);
      const text = hasWords && encoding.textFeatures ? encodeFreeText(field, scope, isId) : { stages: [], outputs: [] };
      if (!text || (isId && text.stages.length > 0)) return text;
      const { labels, pooled, useless } = chooseLevels(field.name, counts, encoding.mostCategories, scope);
      const indexer: FittedStage = {
        type: 'StringIndexer',
        ...inPlace,
        labels,
        ...(pooled && { handleInvalid: 'pool' }),
      };
      return {
        stages: [...text.stages, indexer, ...oneHot(labels.length + Number(pooled))],
        outputs: [field.name, ...text.outputs],
        useless,
        hint: hasWords && !encoding.textFeatures ? ' To use its words, set model.textFeatures to true.' : '',
      };
    }
  }
}

function encodeWords(field: Field, scope: FitScope): EncodedColumn | undefined {
  const words = scope.tally('words', field, {});
  if (!words) return undefined;
  const settings = {
    type: 'CountVectorizer',
    inputCol: field.name,
    outputCol: field.name,
    minTF: 1,
    binary: false,
  } as const;
  if (words.counts.length === 0) return { stages: [{ ...settings, vocabulary: [''] }], useless: NO_VALUES };
  if (words.counts.length > MOST_WORDS) {
    scope.warn(
      `Column ${quoted(field.name)} has ${formatCount(words.counts.length)} distinct words. ` +
        `The ${formatCount(MOST_WORDS)} commonest are counted, and the rest are left out.`,
    );
  }
  return { stages: fitCountVectorizer({ ...settings, vocabSize: MOST_WORDS, minDF: 1 }, scope) as FittedStage[] };
}

function encodeNumber(field: NumberField, encoding: FeatureEncoding, scope: FitScope): EncodedColumn | undefined {
  const mayBeId = !field.sources && (field.type === 'INTEGER' || field.type === 'BIGINT');
  if (!encoding.impute && !mayBeId) return { stages: [] };
  const summary = scope.tally('numbers', field, {});
  if (!summary) return undefined;
  const name = quoted(originOf(field));
  if (mayBeId && summary.rise && summary.count >= 100) {
    scope.warn(`Column ${name} rises with every row, like an id. If it is one, list it in model.excludeCols.`);
  }
  const useless = summary.count + summary.infinite === 0 ? NO_VALUES : undefined;
  if (!encoding.impute) return { stages: [], useless };
  if (summary.missing > 0 && !useless && !field.sources) {
    scope.warn(
      `Column ${name} has no value in ${plural(summary.missing, 'training row')}. ` +
        `Its mean, ${Number(summary.mean.toPrecision(6))}, is used there and wherever it is missing in scoring.`,
    );
  }
  const fill = { missingValue: Number.NaN, surrogate: summary.mean, automatic: true } as const;
  return { stages: [{ type: 'Imputer', inputCol: field.name, outputCol: field.name, ...fill }], useless };
}

/** Whether most rows hold a value of their own. */
function isIdLike({ counts, present }: TextCounts): boolean {
  const loneShare = 1 - counts.reduce((rows, count) => (count > 1 ? rows + count : rows), 0) / present;
  return counts.length >= 100 ? loneShare > 0.5 : counts.length >= 20 && loneShare > 0.9;
}

function chooseLevels(
  column: string,
  counts: TextCounts,
  most: number,
  scope: FitScope,
): { labels: string[]; pooled: boolean; useless?: string } {
  const all = orderedLabels(counts, 'frequencyDesc');
  if (all.length === 0) return { labels: [], pooled: true, useless: NO_VALUES };
  const idLike = isIdLike(counts);
  const kept = (idLike ? all.filter(({ count }) => count >= LEAST_ID_REPEATS) : all).slice(0, most);
  const labels = kept.map(({ label }) => label);
  const pooled = labels.length < all.length;
  const distinct = `${counts.partial ? 'more than ' : ''}${formatCount(all.length)} distinct values`;
  const looks = `looks like an id or free text (${distinct} in ${plural(counts.present, 'row')})`;
  if (labels.length === 0) return { labels, pooled, useless: looks };
  if (pooled) {
    scope.warn(
      `Column ${quoted(column)} ${idLike ? looks : `has ${distinct}`}. The rarest are pooled as one category, ` +
        `which leaves ${formatCount(labels.length)} of their own.`,
    );
  }
  return { labels, pooled };
}
