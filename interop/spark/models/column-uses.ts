// Spark saves no schema. What a model's input columns are follows from how its stages use them.

import type { FittedStage } from '../../../ml/features/stage-table.js';
import { inputsOf, outputsOf } from '../../../spec/stages/common.js';
import type { StageSpec } from '../../../spec/stages/index.js';
import type { SparkModel } from './chain.js';
import { stageOf } from './imported-stage.js';
import { statementColumns } from './statement-columns.js';

type StageOrSpec = FittedStage | StageSpec;

/**
 * `numbers` takes a number or a vector. `typed` takes anything, and its result depends on the type. `whole` takes a
 * number, and its result depends on whether that is of an integer type.
 */
export type ColumnUse = 'text' | 'tokens' | 'category' | 'number' | 'numbers' | 'vector' | 'typed' | 'whole';

export interface InputColumn {
  name: string;
  uses: Set<ColumnUse>;
  /** Whether the features are made from it. */
  isNeeded: boolean;
}

export const keyOf = (name: string): string => name.toLowerCase();

/** Any other stage reads a vector. */
const STAGES_BY_USE: [ColumnUse, StageOrSpec['type'][]][] = [
  ['text', ['Tokenizer', 'RegexTokenizer']],
  ['tokens', ['StopWordsRemover', 'NGram', 'HashingTF', 'CountVectorizer']],
  ['typed', ['FeatureHasher']],
  ['number', ['Bucketizer', 'OneHotEncoder', 'IndexToString', 'TargetEncoder']],
  ['numbers', ['Binarizer', 'VectorAssembler', 'Interaction']],
];

function usesOf(stage: StageOrSpec): ColumnUse[] {
  if (stage.type === 'StringIndexer') {
    if (!('labels' in stage) || stage.matchNumbers) return ['category'];
    return stage.labels.every((label) => /^\d{4}-\d\d-\d\d/.test(label)) ? ['category'] : ['text'];
  }
  // A DOUBLE cannot hold every id, but Spark's have only 32 bits.
  if (stage.type === 'IdIndexer') return ['number'];
  if (stage.type === 'Imputer')
    return 'surrogate' in stage && Number.isInteger(stage.surrogate) ? ['number'] : ['number', 'whole'];
  return [STAGES_BY_USE.find(([, types]) => types.includes(stage.type))?.[0] ?? 'vector'];
}

/** Columns that come from others. One that makes none stands for a filter, which always runs. */
interface ColumnFlow {
  reads: { name: string; uses: ColumnUse[] }[];
  makes?: string[];
}

function flowsOf(stage: StageOrSpec, place: string): ColumnFlow[] {
  if (stage.type !== 'SQLTransformer') {
    return [{ reads: inputsOf(stage).map((name) => ({ name, uses: usesOf(stage) })), makes: outputsOf(stage) }];
  }
  const { computed, passed, filter } = statementColumns(stage.statement, place);
  const typed = (names: string[]): ColumnFlow['reads'] => names.map((name) => ({ name, uses: ['typed'] }));
  return [
    { reads: typed(filter ?? []) },
    { reads: passed.map((name) => ({ name, uses: [] })), makes: [] },
    ...computed.map(({ name, reads }) => ({ reads: typed(reads), makes: [name] })),
  ];
}

/** The columns that some stage reads before any has made them. */
export function inputColumns({ stages, predictor }: SparkModel): InputColumn[] {
  const flows = stages.flatMap((draft) => flowsOf(stageOf(draft), draft.place));
  flows.push({ reads: [{ name: predictor.featuresCol, uses: ['vector'] }] });

  const needed = new Set<string>();
  for (const { reads, makes } of flows.toReversed()) {
    if (makes && !makes.some((name) => needed.has(keyOf(name)))) continue;
    for (const name of makes ?? []) needed.delete(keyOf(name));
    for (const { name } of reads) needed.add(keyOf(name));
  }

  const inputs = new Map<string, InputColumn>();
  const made = new Set<string>();
  for (const { reads, makes = [] } of flows) {
    for (const { name, uses } of reads) {
      if (made.has(keyOf(name))) continue;
      const column = inputs.get(keyOf(name)) ?? { name, uses: new Set<ColumnUse>(), isNeeded: needed.has(keyOf(name)) };
      for (const use of uses) column.uses.add(use);
      inputs.set(keyOf(name), column);
    }
    for (const name of makes) made.add(keyOf(name));
  }
  return [...inputs.values()];
}

function widthTaken(stage: StageOrSpec): number | undefined {
  if ('std' in stage) return stage.std.length;
  if ('idf' in stage) return stage.idf.length;
  if ('maxAbs' in stage) return stage.maxAbs.length;
  if ('originalMin' in stage) return stage.originalMin.length;
  if (stage.type === 'VectorIndexer' && 'categories' in stage) return stage.categories.length;
  if ('components' in stage) return stage.components.length / stage.k;
  return stage.type === 'VectorSizeHint' ? stage.size : undefined;
}

/** The widths that stages and the model demand of vectors. */
export interface RequiredWidths {
  /** Of input columns, by `keyOf` their names. */
  exact: Map<string, number>;
  least: Map<string, number>;
  /** Of what a stage makes. */
  made: Map<StageOrSpec, number | undefined>;
}

export function requiredWidths({ stages, predictor }: SparkModel): RequiredWidths {
  const widths: RequiredWidths = { exact: new Map(), least: new Map(), made: new Map() };
  widths[predictor.takesWider ? 'least' : 'exact'].set(keyOf(predictor.featuresCol), predictor.head.featureCount);
  for (const stage of stages.map(stageOf).reverse()) {
    const [input, output] = [inputsOf(stage), outputsOf(stage)].map(([name = '']) => keyOf(name));
    widths.made.set(stage, widths.exact.get(output));
    // Before this stage, its output's name may mean another column.
    widths.exact.delete(output);
    widths.least.delete(output);
    const keepsWidth = stage.type === 'Normalizer' || stage.type === 'Binarizer';
    const width = keepsWidth ? widths.made.get(stage) : widthTaken(stage);
    if (width !== undefined) widths.exact.set(input, width);
    const picked = 'indices' in stage ? stage.indices : 'selectedFeatures' in stage ? stage.selectedFeatures : [];
    for (const slot of picked) widths.least.set(input, Math.max(slot + 1, widths.least.get(input) ?? 0));
  }
  return widths;
}
