import { type VectorField, vectorSize } from '../../data/batch/field.js';
import { textColumn } from '../../data/batch/text.js';
import { originOf } from '../../ml/features/scope.js';
import { LabelLookup } from '../../ml/features/values/label-lookup.js';
import { canonicalNumber, javaNumber } from '../../ml/features/values/spelling.js';
import { quoted } from '../../spec/text/wording.js';
import { cannotExpress, type Tensor } from './graph.js';
import { doubleOf } from './inputs.js';
import { rejects, type StageContext, type StageExporter } from './stage.js';
import { dense, oneHot, single } from './vectors.js';

const TRUTHS = ['true', 'True', 'TRUE', 'false', 'False', 'FALSE'];

interface Lookup {
  labels: string[];
  /** Whether other spellings of a number count as its label. */
  matchNumbers: boolean;
  /** The result for each label, for a value that is no label, and for a missing one. */
  results: ArrayLike<number>;
  unknown: number;
  nulls: number;
}

/** Looks each row's category up, in the stage's one input column. */
function lookUpCategories(lookup: Lookup, context: StageContext): Tensor {
  const { graph, binding, column } = context;
  const [field] = binding.inputs;
  const { labels, results, unknown, nulls } = lookup;
  if (field.kind !== 'number') return lookUpTexts(lookup, context);
  const keys = labels.map((label) => doubleOf(label, field));
  if (keys.includes(undefined) || new Set(keys).size < keys.length) {
    throw cannotExpress(
      `the categories of ${quoted(originOf(field))}, since doubles do not tell them apart`,
      'Cast that column to VARCHAR in an etl step, and train again.',
    );
  }
  const places = graph.placeAmong(Float64Array.from(keys as number[]), column);
  const found = graph.lookUp(Float64Array.from([...Array.from(results), unknown]), places);
  return graph.where(graph.op('IsNaN', [column]), nulls, found);
}

/** ONNX matches text exactly, so the usual other spellings of numbers and truth values are listed as keys too. */
function lookUpTexts(
  { labels, matchNumbers, results, unknown, nulls }: Lookup,
  { graph, binding, column, styles, warnings }: StageContext,
): Tensor {
  const [field] = binding.inputs;
  const { markers, respell } = (field.sources ? undefined : styles.get(field.name)) ?? {};
  const numbers = [...labels, ...(markers?.numbers ?? [])].filter(canonicalNumber).map(Number);
  const spellings = numbers.flatMap((number) => [String(number), javaNumber(number)]);
  const keys = [...new Set([...labels, '', ...(markers?.texts ?? []), ...spellings, ...(respell ? TRUTHS : [])])];
  const isEmptyKnown = labels.includes('');
  const isMissing = (key: string): boolean => (key === '' && !isEmptyKnown) || Boolean(markers?.matches(key));
  const texts = textColumn(keys.map((key) => (isMissing(key) ? null : String(respell?.(key) ?? key))));
  const { values } = new LabelLookup(labels, matchNumbers).indices(texts, { unknown: -1, nulls: -2 });
  if (isEmptyKnown) {
    const other = Object.is(unknown, nulls)
      ? 'For a missing value, give any text that is no category.'
      : 'It cannot be given as missing.';
    warnings.push(
      `The empty text is a category of ${quoted(originOf(field))}, so it does not mean a missing value. ${other}`,
    );
  }
  const table = [...values].map((index) => (index >= 0 ? results[index] : index === -1 ? unknown : nulls));
  return graph.lookUp(Float64Array.from([...table, unknown]), graph.placeAmong(keys, column));
}

export const StringIndexer: StageExporter<'StringIndexer'> = ({ labels, handleInvalid, matchNumbers }, context) => {
  const nulls = handleInvalid === 'keep' ? labels.length : Number.NaN;
  const indices = lookUpCategories(
    {
      labels,
      matchNumbers: matchNumbers ?? (handleInvalid === undefined || handleInvalid === 'pool'),
      results: [...labels.keys()],
      unknown: handleInvalid === 'pool' ? labels.length : nulls,
      nulls,
    },
    context,
  );
  if (rejects(handleInvalid)) context.graph.unscorable.push(context.graph.op('IsNaN', [indices]));
  return [single(indices)];
};

export const TargetEncoder: StageExporter<'TargetEncoder'> = (
  { categories, encodings, knowsNull, handleInvalid },
  context,
) => {
  const { graph } = context;
  // NaN marks the values that the stage refuses.
  const unknown = handleInvalid === 'error' ? Number.NaN : encodings[categories.length + 1];
  const nulls = handleInvalid === 'error' && !knowsNull ? Number.NaN : encodings[0];
  const values = lookUpCategories(
    { labels: categories, matchNumbers: true, results: encodings.subarray(1, -1), unknown, nulls },
    context,
  );
  if (handleInvalid === 'error') graph.unscorable.push(graph.op('IsNaN', [values]));
  return [single(values)];
};

export const IndexToString: StageExporter<'IndexToString'> = ({ labels }, { graph, column }) => {
  const { length } = labels;
  graph.unscorable.push(
    graph.op('Or', [graph.op('LessOrEqual', [column, -1]), graph.op('GreaterOrEqual', [column, length])]),
  );
  return [single(graph.lookUp([...labels, ''], oneHot(graph, graph.op('Abs', [column]), length).tensor))];
};

export const OneHotEncoder: StageExporter<'OneHotEncoder'> = (
  { categorySize, handleInvalid },
  { graph, binding, column },
) => {
  const tests = [graph.op('GreaterOrEqual', [column, 0]), graph.op('Less', [column, categorySize])];
  if (!handleInvalid) tests.push(graph.op('Equal', [column, graph.op('Floor', [column])]));
  const isValid = graph.fold('And', tests);
  if (handleInvalid === 'error') graph.unscorable.push(graph.op('Not', [isValid]));
  // An invalid index sets the slot after the categories', if there is one.
  const width = vectorSize(binding.outputs[0] as VectorField);
  return [width > 0 ? [oneHot(graph, graph.where(isValid, column, categorySize), width)] : []];
};

export const VectorIndexer: StageExporter<'VectorIndexer'> = ({ categories, handleInvalid }, { graph, given }) => {
  const vector = dense(graph, given[0]);
  const blocks = categories.flatMap((values, slot) => {
    const column = graph.columns(vector, [slot]);
    if (!values) return single(column);
    const table = Float64Array.from([...values.keys(), handleInvalid === 'keep' ? values.length : Number.NaN]);
    const indices = graph.lookUp(table, graph.placeAmong(Float64Array.from(values), column));
    if (rejects(handleInvalid)) graph.unscorable.push(graph.op('IsNaN', [indices]));
    return single(indices);
  });
  return [blocks];
};
