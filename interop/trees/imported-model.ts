// Makes one of our models from the boosted trees in another library's file.
import type { Field } from '../../data/batch/field.js';
import type { Forest } from '../../kernels/trees/forest.js';
import { classCountOf } from '../../kernels/trees/forest.js';
import type { FittedStage } from '../../ml/features/stage-table.js';
import { spell } from '../../ml/features/values/spelling.js';
import { type SavedModel, savedModelSchema } from '../../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../../spec/errors.js';
import { pathText, validate } from '../../spec/problems.js';
import { plural, quoted } from '../../spec/text/wording.js';
import { type TreeNode, treeHead } from './tree-head.js';

export type Category = string | number | boolean;

export interface ImportedFeature {
  name: string;
  /** The values that the library's codes 0, 1, 2 and so on stand for, where the file has them. */
  categories?: Category[];
}

/** What a library's reader finds in a file. */
export interface ImportedForest {
  featureCount: number;
  /** False where the library made the names up, as it does for an array. */
  hasNames: boolean;
  /** Asked only of the features that some tree tests. */
  feature(index: number): ImportedFeature;
  /** A split's `slot` is the feature's index. */
  trees: TreeNode[][];
  treeOutputs: number[];
  base: number[];
  link: Forest['link'];
  warnings: string[];
}

export interface ColumnNaming {
  /** A column for each of the model's features, in order. They replace the file's names. */
  features?: string[];
  /** The columns of the data that it will score. */
  columns?: string[];
}

/** Names a model file in its errors. */
export class ModelFile {
  constructor(
    readonly library: string,
    readonly place: string,
  ) {}

  damaged(cause: string): EmberlineError {
    return new EmberlineError(
      'BAD_MODEL',
      `The ${this.library} model ${this.place} is damaged: ${cause}. Copy it again, or save it again with save_model.`,
    );
  }

  unsupported(what: string, mend: string): EmberlineError {
    return new EmberlineError(
      'UNSUPPORTED',
      `The ${this.library} model ${this.place} has ${what}, which Emberline cannot score. ${mend}`,
    );
  }

  /** A tree's nodes, in the order that `treeHead` takes. `nodeOf` gives undefined for an id that the tree lacks. */
  walk(tree: number, root: number, nodeOf: (id: number) => TreeNode | undefined): TreeNode[] {
    const seen = new Set<number>();
    const take = (id: number): TreeNode => {
      const node = seen.has(id) ? undefined : nodeOf(id);
      if (!node) throw this.damaged(`tree ${tree} has a child out of place`);
      seen.add(id);
      return node;
    };
    const nodes = [take(root)];
    for (const { split } of nodes) if (split) nodes.push(take(split.left), take(split.right));
    return nodes;
  }
}

/** The model reads only the features that its trees test. */
export function importedModel(
  forest: ImportedForest,
  file: ModelFile,
  { features: given, columns = [] }: ColumnNaming,
): { model: SavedModel; warnings: string[] } {
  const { trees, featureCount, link } = forest;
  if (trees.length === 0) throw file.unsupported('no trees', 'Train it for at least one round.');
  if (given && given.length !== featureCount) {
    throw new EmberlineError(
      'BAD_CALL',
      `--features names ${plural(given.length, 'column')}, but ${file.place} has ${plural(featureCount, 'feature')}. ` +
        'Name one for each, in the order of training.',
    );
  }
  const splits = trees.flatMap((nodes) => nodes.flatMap(({ split }) => split ?? []));
  const tested = [...new Set(splits.length > 0 ? splits.map(({ slot }) => slot) : [0])].sort((a, b) => a - b);
  const stray = tested.find((index) => !Number.isInteger(index) || index < 0 || index >= featureCount);
  if (stray !== undefined) throw file.damaged(`a split tests feature ${stray} of ${featureCount}`);
  const coded = new Set(splits.filter(({ test }) => Array.isArray(test)).map(({ slot }) => slot));
  const inputs = tested.map((index) => {
    const { name, categories } = forest.feature(index);
    return inputOf({ name: given?.[index] ?? columnFor(name, columns), categories }, coded.has(index), file);
  });
  const names = inputs.map(({ field }) => field.name);
  if (new Set(names).size < names.length) {
    const twice = quoted(names.find((name, at) => names.indexOf(name) < at) as string);
    throw file.unsupported(`two features named ${twice}`, 'Give each its own column with models import --features.');
  }

  const slotOf = new Map(tested.map((index, slot) => [index, slot]));
  for (const split of splits) split.slot = slotOf.get(split.slot) as number;
  const head = {
    ...treeHead(trees, { featureCount: tested.length, combine: 'sum', link }),
    base: Float64Array.from(forest.base),
    treeOutputs: Int32Array.from(forest.treeOutputs),
  };
  const classes = Array.from({ length: classCountOf(head) }, (_, index) => index);
  const checked = validate(savedModelSchema, {
    type: classes.length > 0 ? 'GBTClassifier' : 'GBTRegressor',
    input: inputs.map(({ field }) => field),
    timeZone: 'UTC',
    stages: [
      ...inputs.flatMap(({ indexer }) => indexer ?? []),
      { type: 'VectorAssembler', inputCols: names, outputCol: 'features' },
    ],
    featuresCol: 'features',
    labelCol: 'label',
    ...(classes.length > 0 && { classes: { type: 'INTEGER', values: classes } }),
    head,
    importances: importancesOf(names, head),
  });
  if ('problems' in checked) {
    const [{ path, message }] = checked.problems;
    throw file.damaged(`${pathText(path)} ${message.replace(/\.$/, '')}`);
  }
  const unnamed =
    `${file.place} was trained without column names, so it reads columns such as ${quoted(names[0])}. ` +
    'To give it yours, use: emberline models import FILE --features a,b,c';
  const lacksNames = !forest.hasNames && !given && !columns.includes(names[0]);
  return { model: checked.value, warnings: forest.warnings.concat(lacksNames ? [unnamed] : []) };
}

/** LightGBM saves the name "sepal length" as "sepal_length". */
function columnFor(name: string, columns: string[]): string {
  const alike = columns.filter((column) => column.replaceAll(' ', '_') === name);
  return alike.length === 1 ? alike[0] : name;
}

function inputOf(
  { name, categories }: ImportedFeature,
  isCoded: boolean,
  file: ModelFile,
): { field: Field; indexer?: FittedStage } {
  // The libraries cut the fraction off a category's code. A whole-number column refuses one instead.
  if (!categories) return { field: { kind: 'number', name, type: isCoded ? 'BIGINT' : 'DOUBLE' } };
  const indexer = (labels: string[]): FittedStage => ({
    type: 'StringIndexer',
    inputCol: name,
    outputCol: name,
    labels,
  });
  if (categories.every((value) => typeof value === 'string')) {
    return { field: { kind: 'text', name }, indexer: indexer(categories) };
  }
  const areNumbers = categories.every(
    (value) => typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER,
  );
  if (!areNumbers && !categories.every((value) => typeof value === 'boolean')) {
    throw file.unsupported(
      `categories of mixed types or of more than 15 digits in ${quoted(name)}`,
      'Train it with that column as text.',
    );
  }
  const type = areNumbers ? 'DOUBLE' : 'BOOLEAN';
  const labels = categories.map((value) => spell(Number(value), type));
  return { field: { kind: 'number', name, type }, indexer: indexer(labels) };
}

function importancesOf(
  names: string[],
  { slots, gains }: { slots: Int32Array; gains: Float64Array },
): SavedModel['importances'] {
  const sums = new Float64Array(names.length);
  for (let node = 0; node < slots.length; node++) sums[slots[node]] += gains[node];
  const total = sums.reduce((sum, gain) => sum + gain, 0) || 1;
  return names
    .map((feature, slot) => ({ feature, importance: sums[slot] / total }))
    .sort((a, b) => b.importance - a.importance);
}

/** A split's gain as `TreeSplit` holds it. Scores do not depend on it, so one that is not finite counts as 0. */
export function gainPerCover(gain: number, cover: number): number {
  return Number.isFinite(gain / cover) ? gain / cover : 0;
}
