import type { Batch, Column, VectorColumn } from '../../../data/batch/column.js';
import { conformBatch } from '../../../data/batch/conform.js';
import type { Field, VectorField } from '../../../data/batch/field.js';
import { doubleColumn } from '../../../data/batch/numbers.js';
import type { InputStyles } from '../../../data/batch/rows.js';
import { takeColumn } from '../../../data/batch/take.js';
import { EmberlineError } from '../../../spec/errors.js';
import { TASKS } from '../../../spec/models/tasks.js';
import type { ValueSettings } from '../../../spec/pipeline/reading.js';
import { classDecoder } from '../../core/classes.js';
import { decide, withThreshold } from '../../core/decision.js';
import type { HeadScorer, RawScorer, Scores } from '../../core/head.js';
import { addCounts, type BinCounts, countBatch } from '../../drift/drift.js';
import { hasProbabilities, kindOfHead } from '../../estimators/heads.js';
import { scorerWithInterval } from '../../estimators/interval.js';
import { compileStages, type Transformer } from '../../features/compile-stages.js';
import type { Notes } from '../../features/notes.js';
import type { StageTools } from '../../features/stage.js';
import type { Explained, Explainer } from './explainer.js';
import { inputStyles } from './input-styles.js';
import { outputNames } from './output-names.js';
import type { SavedModel } from './saved-model.js';
import { taskOf } from './saved-model.js';

export interface RawScores {
  scores: Scores;
  kept: Int32Array | null;
  /** Where the model's settings ask for them: the scores before they become probabilities or means. */
  raw?: Float64Array[];
  /** From a scorer that explains: the values of its explainer's columns. */
  explained?: Explained;
}

const integerColumn = (values: Float64Array): Column => ({
  kind: 'number',
  type: 'INTEGER',
  values: new Int32Array(values),
  nulls: null,
});

/** A model made ready to score: raw columns in, `prediction` and `probability_<label>` out. */
export class Scorer {
  /** The columns that it needs, with the types that they had in training. */
  readonly inputs: Field[];
  /** How the values of those columns were spelled in training. */
  readonly styles: InputStyles;
  readonly outputs: Field[];
  private readonly addsProbabilities: boolean;
  private readonly predictionColumn: (predictions: Float64Array) => Column;
  private readonly labelColumn?: (predictions: Float64Array) => Column;

  private constructor(
    private readonly model: SavedModel,
    private readonly transformer: Transformer,
    private readonly head: HeadScorer,
    private readonly rawScorer?: RawScorer,
    readonly explainer?: Explainer,
    private readonly settings?: ValueSettings,
  ) {
    const { classes, labelled } = model;
    if (model.decision?.threshold !== undefined && !hasProbabilities(model)) {
      throw new EmberlineError(
        'BAD_CALL',
        `A ${model.type} gives no probabilities to set a threshold on. Train it with decision.calibrate.`,
      );
    }
    const type = classes?.type ?? TASKS[taskOf(model)].predictionType;
    const names = outputNames(model);
    const { numbers = [], words = [] } = explainer?.columnNames() ?? {};
    const bounds = model.decision?.interval ? [`${names.prediction}_lower`, `${names.prediction}_upper`] : [];
    const [prediction, ...doubles] = distinctNames(
      [names.prediction].concat(names.probabilities, names.raw, bounds, numbers),
    );
    this.addsProbabilities = names.probabilities.length > 0;
    this.inputs = transformer.reads;
    this.styles = inputStyles(model, this.inputs, settings);
    this.outputs = [
      type === 'TEXT' ? { kind: 'text', name: prediction } : { kind: 'number', name: prediction, type },
      ...doubles.map((name): Field => ({ kind: 'number', name, type: 'DOUBLE' })),
      ...distinctNames(words).map((name): Field => ({ kind: 'text', name })),
    ];
    this.predictionColumn = classes ? classDecoder(classes) : type === 'INTEGER' ? integerColumn : doubleColumn;
    if (!labelled) return;
    this.outputs.push({
      kind: 'text',
      name: distinctNames([prediction, ...doubles, labelled.outputCol]).at(-1) as string,
    });
    this.labelColumn = classDecoder({ type: 'TEXT', values: labelled.labels });
  }

  /** `settings` are those of the source that is scored, which count before the model's. */
  static async create(
    model: SavedModel,
    tools: StageTools,
    { explain = false, settings }: { explain?: boolean; settings?: ValueSettings } = {},
  ): Promise<Scorer> {
    const transformer = await compileStages(model.stages, model.input, [model.featuresCol], {
      ...tools,
      training: false,
    });
    const [features] = transformer.fields;
    if (features.kind !== 'vector') throw new EmberlineError('BAD_MODEL', "The model's features are not a vector.");
    const explainer = explain
      ? new (await import('./explainer.js')).Explainer(model, transformer.reads, features, tools.machine)
      : undefined;
    const head = scorerWithInterval(model, features, tools.machine);
    const rawScorerOf = outputNames(model).raw.length > 0 ? kindOfHead(model.head).rawScorer : undefined;
    return new Scorer(
      model,
      transformer,
      head,
      rawScorerOf?.(model.head, features, tools.machine),
      explainer,
      settings,
    );
  }

  /** The vector that the stages make for the head. */
  get features(): VectorField {
    return this.transformer.fields[0] as VectorField;
  }

  /** A scorer that predicts the positive class from another threshold on. It shares this one's head, so it is cheap. */
  withThreshold(threshold: number | undefined): Scorer {
    if (threshold === undefined) return this;
    const { transformer, head, rawScorer, explainer, settings } = this;
    return new Scorer(withThreshold(this.model, threshold), transformer, head, rawScorer, explainer, settings);
  }

  /** Adds a sample of the batch to the counts that drift is measured by. */
  countForDrift(batch: Batch, total: BinCounts): void {
    const { profile } = this.model;
    const counts = profile && countBatch(profile, batch, (sample) => this.conform(sample));
    if (counts) addCounts(total, counts);
  }

  private conform(batch: Batch): Batch {
    const fields = this.inputs.map((field): Field => {
      const column = batch.columns.get(field.name);
      const isFloat = column?.kind === 'number' && column.type === 'FLOAT';
      return isFloat && this.transformer.takesFloats.has(field)
        ? { kind: 'number', name: field.name, type: 'FLOAT' }
        : field;
    });
    return conformBatch(batch, fields, this.model.timeZone, this.styles);
  }

  /** Scores of the rows that no stage skipped, which `kept` lists unless that is all of them. */
  async rawScores(batch: Batch, notes?: Notes): Promise<RawScores> {
    const { batch: staged, kept } = await this.transformer.transform(this.conform(batch), notes);
    const features = staged.columns.get(this.model.featuresCol) as VectorColumn;
    const scores = await this.head.score(features, staged.rows);
    if (scores.probabilities.length !== (this.model.classes?.values.length ?? 0)) {
      throw new EmberlineError('BAD_MODEL', "The model's classes do not match its weights. Train it again.");
    }
    const raw = this.rawScorer && (await this.rawScorer(features, staged.rows));
    return { scores: decide(scores, this.model), kept, raw, explained: this.explainer?.explain(features, staged.rows) };
  }

  /** One row out for each row in: null where a stage skipped it. */
  async score(batch: Batch, notes?: Notes): Promise<Batch> {
    const { scores, kept, raw = [], explained } = await this.rawScores(batch, notes);
    const bounds = scores.lower && scores.upper ? [scores.lower, scores.upper] : [];
    const columns = [
      this.predictionColumn(scores.prediction),
      ...(this.addsProbabilities ? scores.probabilities : []).concat(raw, bounds).map(doubleColumn),
      ...((explained && this.explainer?.asColumns(explained)) ?? []),
    ];
    if (this.labelColumn) columns.push(this.labelColumn(scores.prediction));
    const placed = kept ? columns.map((column) => spread(column, kept, batch.rows)) : columns;
    return { rows: batch.rows, columns: new Map(placed.map((column, at) => [this.outputs[at].name, column])) };
  }
}

/** Column names ignore case, so of the classes "yes" and "Yes" the second gets a number. */
function distinctNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let free = name;
    for (let number = 2; taken.has(free.toLowerCase()); number++) free = `${name}_${number}`;
    taken.add(free.toLowerCase());
    return free;
  });
}

function spread(column: Column, kept: Int32Array, rows: number): Column {
  const sources = new Int32Array(rows);
  const nulls = new Uint8Array(rows).fill(1);
  for (let at = 0; at < kept.length; at++) {
    sources[kept[at]] = at;
    nulls[kept[at]] = 0;
  }
  const taken = takeColumn(column, sources);
  if (taken.kind === 'text') return { ...taken, codes: taken.codes.map((code, row) => (nulls[row] ? -1 : code)) };
  return taken.kind === 'number' ? { ...taken, nulls } : taken;
}
