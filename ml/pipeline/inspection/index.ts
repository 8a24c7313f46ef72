// For a run's report: a model's errors by segment, and its partial dependence on its main columns.
import type { Batch, Column, VectorColumn } from '../../../data/batch/column.js';
import type { Field, VectorField } from '../../../data/batch/field.js';
import { takeColumn } from '../../../data/batch/take.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { InspectedColumn, Inspection, ValueKind } from '../../../spec/report/inspection.js';
import type { Importance } from '../../../spec/run/result.js';
import { decide, positiveOf } from '../../core/decision.js';
import type { Fit } from '../../core/examples.js';
import type { Head } from '../../core/head.js';
import { isUsableWeight } from '../../core/label-pass.js';
import { exampleColumns, examplesOf } from '../../core/read-examples.js';
import type { Candidate } from '../../core/task.js';
import type { ColumnProfile, Profile } from '../../drift/profile.js';
import { valuesOf } from '../../drift/sample.js';
import { kindOfHead } from '../../estimators/heads.js';
import { compileStages } from '../../features/compile-stages.js';
import { isTemporal } from '../../features/scope.js';
import { wordGroupsOf } from '../../features/stage-table.js';
import type { BatchSql } from '../../passes/batch-sql.js';
import type { Passes, Side } from '../../passes/pass.js';
import { partialDependence, type ScoreBatch } from './dependence.js';
import { sampleRows } from './sample-pass.js';
import { errorsOf, groupRows } from './segments.js';

const MOST_COLUMNS = { segments: 8, dependence: 6 };
/** More classes cannot be told apart in a plot, and their probabilities would take much memory. */
const MOST_CLASSES = 10;
const MOST_WORDS = 20;
const MILLISECONDS: Record<string, number> = { DATE: 86_400_000, TIMESTAMP: 0.001 };

type Ranked = Pick<Fit<Head>, 'coefficients'> & { importances?: Importance[] };

/** The profiled columns, those behind the most important features first. Ids and free text have no segments. */
function mainColumns(
  { columns }: Profile,
  { groups }: VectorField,
  { importances, coefficients }: Ranked,
): ColumnProfile[] {
  const sourcesByName = new Map(groups.map(({ name, sources }) => [name, sources]));
  // A coefficient's name goes on to its category or its slot.
  const ranked = (importances ?? coefficients?.largest ?? []).flatMap(
    ({ feature }) => sourcesByName.get(feature) ?? sourcesByName.get(feature.replace(/( = .*|\[\d+\])$/s, '')) ?? [],
  );
  const usable = new Map(
    columns.flatMap((bins) => {
      const isMostlyRare = 'values' in bins && bins.shares[bins.values.length] > 0.8;
      return isMostlyRare ? [] : [[bins.column, bins] as const];
    }),
  );
  const names = [...new Set([...ranked, ...usable.keys()])];
  return names.flatMap((name) => usable.get(name) ?? []).slice(0, MOST_COLUMNS.segments);
}

function kindOf(field: Field): ValueKind {
  if (field.kind !== 'number') return 'text';
  return isTemporal(field) ? 'time' : field.type === 'BOOLEAN' ? 'boolean' : 'number';
}

/** Dates and timestamps become milliseconds, as pages take them. */
function inPageUnits(inspected: InspectedColumn, field: Field): InspectedColumn {
  const unit = field.kind === 'number' && MILLISECONDS[field.type];
  if (!unit) return inspected;
  const { segments, dependence } = inspected;
  return {
    ...inspected,
    segments: segments.map(({ least, most, ...rest }) => ({
      ...rest,
      least: least && least * unit,
      most: most && most * unit,
    })),
    dependence: dependence && { ...dependence, values: dependence.values.map((value) => Number(value) * unit) },
  };
}

/** A mix of values that no real row has may be one that a stage refuses. That costs the report only a plot. */
function unlessRefused(error: unknown): undefined {
  if (!(error instanceof EmberlineError) || error.code === 'CANCELLED') throw error;
}

/** Undefined for a model with no label, many classes, or no column of numbers or categories. */
export async function inspectModel(
  passes: Passes,
  candidate: Candidate,
  about: Ranked & { profile: Profile; side: Side; pages: number; sql: BatchSql },
): Promise<Inspection | undefined> {
  const { features, head } = candidate;
  const recipe = { ...candidate.recipe, classWeights: undefined, validationCol: undefined };
  const classCount = recipe.classes?.length ?? 0;
  const main = mainColumns(about.profile, features, about);
  if (recipe.labelCol === undefined || classCount > MOST_CLASSES || main.length === 0) return undefined;
  const tools = { machine: passes.machine, sql: about.sql, training: true };
  const { reads, transform } = await compileStages(recipe.stages, recipe.input, exampleColumns(recipe), tools);
  const sample = await sampleRows(
    passes,
    about.side,
    about.pages,
    reads.map(({ name }) => name),
  );

  const scorer = kindOfHead(head).scorer(head, features, passes.machine);
  const score: (batch: Batch) => Promise<Awaited<ReturnType<ScoreBatch>> & { staged: Batch }> = async (batch) => {
    const { batch: staged, kept } = await transform(batch);
    const vectors = staged.columns.get(recipe.featuresCol) as VectorColumn;
    return { staged, kept, scores: decide(await scorer.score(vectors, staged.rows), candidate) };
  };
  const { staged, kept, scores } = await score(sample);
  const { labels, weights } = examplesOf(recipe, { index: 0, batch: staged, keys: new Uint32Array(staged.rows) });
  const counts = (row: number): boolean => !weights || (weights[row] > 0 && isUsableWeight(weights[row]));
  const usable = [...labels.keys()].filter((row) => Number.isFinite(labels[row]) && counts(row));
  if (usable.length === 0) return undefined;
  const errorsIn = (rows: number[]) => errorsOf({ scores, labels, weights }, rows, positiveOf(candidate, classCount));

  const columns: InspectedColumn[] = [];
  for (const [rank, bins] of main.entries()) {
    const field = reads.find(({ name }) => name === bins.column) as Field;
    const column = sample.columns.get(bins.column) as Column;
    const groups = groupRows(bins, valuesOf(kept ? takeColumn(column, kept) : column), usable);
    const segments = groups.map(({ name, rows }) => ({ ...name, ...errorsIn(rows) }));
    const dependence =
      rank < MOST_COLUMNS.dependence ? await partialDependence(sample, bins, score).catch(unlessRefused) : undefined;
    columns.push(inPageUnits({ column: bins.column, kind: kindOf(field), segments, dependence }, field));
  }
  return { rows: usable.length, error: errorsIn(usable).error, columns };
}

/** The words of free text with the largest shares of the gain. `ofSlot` has an importance for each slot. */
export function importantWords({ recipe, features }: Candidate, ofSlot: Float64Array): Importance[] {
  const names = wordGroupsOf(recipe.stages);
  const words: Importance[] = [];
  let first = 0;
  for (const { name, sources, width, categories = [] } of features.groups) {
    for (const [at, word] of names.includes(name) ? categories.entries() : []) {
      words.push({ feature: names.length > 1 ? `${sources[0]}: ${word}` : word, importance: ofSlot[first + at] });
    }
    first += width;
  }
  const used = words.filter(({ importance }) => importance > 0);
  return used.sort((a, b) => b.importance - a.importance).slice(0, MOST_WORDS);
}
