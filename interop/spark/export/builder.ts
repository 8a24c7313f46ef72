import { type Field, type VectorField, vectorSize } from '../../../data/batch/field.js';
import { javaNumber } from '../../../ml/features/values/spelling.js';
import type { SavedModel } from '../../../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { ParquetColumns } from './parquet.js';
import type { SparkStage } from './stage-files.js';

export const sqlName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
export const sqlDouble = (value: number): string =>
  Number.isFinite(value) ? `${javaNumber(value)}D` : `CAST('${value}' AS DOUBLE)`;

export function cannotExpress(what: string, mend: string): EmberlineError {
  return new EmberlineError('UNSUPPORTED', `Spark cannot express ${what}. ${mend}`);
}

export interface StageData {
  columns: ParquetColumns;
  row: Record<string, unknown>;
}

/** Spark's stages take a dot or a backtick in a name for syntax. */
const SPECIAL_CHARACTERS = /[.`]/g;

/**
 * Gathers Spark's stages, each a layer deeper than the columns that it reads. All the SQL of a layer becomes one
 * SQLTransformer, since Spark plans a long chain of them slowly.
 */
export class Builder {
  readonly warnings: string[] = [];
  private readonly layers: { stages: SparkStage[]; sql: string[] }[] = [];
  private readonly layerAfter = new Map<string, number>();
  private readonly names = new Map<Field, string>();
  private readonly taken: Set<string>;
  private readonly sized = new Set<string>();
  private firstLayer = 0;

  /** `reserved` are the input's columns, and any that will be made under their own names. */
  constructor(
    reserved: string[],
    private readonly outputCols: SavedModel['outputCols'] = {},
  ) {
    this.taken = new Set([...reserved, ...Object.values(outputCols)].map((name) => name.toLowerCase()));
  }

  get predictionCol(): string {
    return this.outputCols?.predictionCol ?? 'prediction';
  }

  /** Spark never replaces a column, so each new one has a name of its own. */
  fresh(wanted: string): string {
    const plain = wanted.replace(SPECIAL_CHARACTERS, '_');
    let name = plain;
    for (let suffix = 2; this.taken.has(name.toLowerCase()); suffix++) name = `${plain}__${suffix}`;
    this.taken.add(name.toLowerCase());
    return name;
  }

  output(field: Field): string {
    this.names.set(field, this.fresh(field.name));
    return this.nameOf(field);
  }

  nameOf(field: Field): string {
    return this.names.get(field) ?? field.name;
  }

  /** A name for the column that a stage can take. */
  input(field: Field): string {
    const name = this.nameOf(field);
    return name.search(SPECIAL_CHARACTERS) < 0 ? name : this.compute(this.fresh(name), [name], (column) => column);
  }

  /** A vector whose size Spark knows before it reads a row. */
  sizedInput(field: Field): string {
    const inputCol = this.input(field);
    if (field.kind !== 'vector' || this.sized.has(inputCol) || vectorSize(field) === 0) return inputCol;
    const params = { inputCol, size: vectorSize(field), handleInvalid: 'optimistic' };
    this.place({ className: 'feature.VectorSizeHint', params }, [inputCol], inputCol);
    return inputCol;
  }

  /** `expression` is given the columns that it reads, quoted. */
  compute(name: string, reads: string[], expression: (...columns: string[]) => string): string {
    this.layerFor(reads, name).sql.push(`${expression(...reads.map(sqlName))} AS ${sqlName(name)}`);
    return name;
  }

  /** Computes a temporary column from one field, and returns its name. */
  derive(field: Field, suffix: string, expression: (column: string) => string): string {
    return this.compute(this.fresh(`${field.name}__${suffix}`), [this.nameOf(field)], expression);
  }

  /** Adds a stage of `ml.feature`, and gives its output. */
  feature(
    name: string,
    params: { outputCol: string; inputCol?: string; inputCols?: string[] } & Record<string, unknown>,
    data?: StageData,
    facts?: SparkStage['facts'],
  ): string {
    const tables = data && { data: { columns: data.columns, rows: [data.row] } };
    const stage = { className: `feature.${name}`, params, tables, facts };
    if (params.handleInvalid === 'skip') this.last(stage);
    else this.place(stage, params.inputCols ?? [params.inputCol as string], params.outputCol);
    if (name === 'VectorAssembler' || name === 'OneHotEncoderModel') this.sized.add(params.outputCol);
    return params.outputCol;
  }

  /** Adds a stage that runs after all those so far, and before all those to come. */
  last(stage: SparkStage): void {
    if (!stage.className.startsWith('feature.')) Object.assign(stage.params, this.outputCols);
    this.firstLayer = this.layers.push({ stages: [stage], sql: [] });
  }

  stages(): SparkStage[] {
    return this.layers.flatMap(({ stages, sql }) =>
      sql.length > 0 ? [...stages, sqlStage(`SELECT *, ${sql.join(', ')} FROM __THIS__`)] : stages,
    );
  }

  private place(stage: SparkStage, reads: string[], makes: string): void {
    this.layerFor(reads, makes).stages.push(stage);
  }

  private layerFor(reads: string[], makes: string): Builder['layers'][number] {
    const depth = reads.reduce((deepest, name) => Math.max(deepest, this.layerAfter.get(name) ?? 0), this.firstLayer);
    this.layerAfter.set(makes, depth + 1);
    this.layers[depth] ??= { stages: [], sql: [] };
    return this.layers[depth];
  }
}

export function sqlStage(statement: string): SparkStage {
  return { className: 'feature.SQLTransformer', params: { statement } };
}

/** Turns one type of head into the last stages of Spark's pipeline. */
export interface HeadExporter<Head> {
  /** Refuses what Spark cannot express, before any stage is exported. */
  check?(head: Head): void;
  add(head: Head, model: SavedModel, features: VectorField, spark: Builder): void;
}
