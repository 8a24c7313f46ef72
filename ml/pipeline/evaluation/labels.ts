import type { Batch, NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { conformBatch } from '../../../data/batch/conform.js';
import { type Field, findNamed } from '../../../data/batch/field.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { classIndices } from '../../core/class-indices.js';
import { classNames } from '../../core/classes.js';
import { BoundStages } from '../../features/bound-stages.js';
import { compileStages } from '../../features/compile-stages.js';
import type { StageTools } from '../../features/stage.js';
import { asText } from '../../features/values/as-text.js';
import { inputStyles } from '../model/input-styles.js';
import type { SavedModel } from '../model/saved-model.js';

export interface BatchLabels {
  /** For each row its value or its class's index, or NaN if it has none that the model knows. */
  labels: Float64Array;
  /** One of the batch's labels that is no class of the model. */
  unknown?: string;
}

/** Finds the true values in new rows, in the form that a saved model predicts them. */
export interface LabelReader {
  name: string;
  /** The columns that a batch must have. */
  reads: string[];
  read(batch: Batch): Promise<BatchLabels>;
}

/** The label's markers of missing values were recorded in training, as its inputs' were. */
function withLabelAsInput(model: SavedModel): SavedModel {
  const reading = model.reading?.map((source) => ({
    ...source,
    columns: source.columns.map((column) => (column.role ? { ...column, role: 'input' as const } : column)),
  }));
  return { ...model, reading };
}

/** Without `labelCol`, the label is made as in training, by any stages that made it there. */
export async function labelReader(
  model: SavedModel,
  labelCol: string | undefined,
  tools: StageTools,
): Promise<LabelReader> {
  const { classes, stages } = model;
  const own = model.labelCol ?? 'label';
  // A StringIndexer may refuse a label that is missing or new. Its input is read instead, and such a row is left out.
  const [indexer] = stages.flatMap((stage) =>
    labelCol === undefined &&
    stage.type === 'StringIndexer' &&
    stage.outputCol === own &&
    stage.labels.length === classes?.values.length
      ? stage
      : [],
  );
  const name = labelCol ?? indexer?.inputCol ?? own;
  // A quantity may have had only whole values in training.
  const trained = model.input.map(
    (field): Field =>
      !classes && field.kind === 'number' && field.name === name ? { ...field, type: 'DOUBLE' } : field,
  );
  const bound = new BoundStages(trained, tools);
  for (const stage of stages) await bound.add(stage);
  const isAsTrained = labelCol === undefined && findNamed(bound.fields, name) !== undefined;
  const type = classes?.type ?? 'DOUBLE';
  const plain: Field = type === 'TEXT' ? { kind: 'text', name } : { kind: 'number', name, type };
  const options = { ...tools, training: true };
  const { reads, fields, transform } = await compileStages(
    isAsTrained ? stages : [],
    isAsTrained ? trained : [plain],
    [name],
    options,
  );
  const styles = inputStyles(withLabelAsInput(model), reads);
  const [field] = fields;
  const levels = field.kind === 'number' && classes?.type === 'TEXT' ? field.levels : undefined;
  const values =
    indexer?.labels ?? (classes && levels ? classNames(classes).map((each) => levels.indexOf(each)) : classes?.values);

  return {
    name,
    reads: reads.map((each) => each.name),
    async read(all) {
      const { batch, kept } = await transform(conformBatch(all, reads, model.timeZone, styles));
      const column = batch.columns.get(name) as NumberColumn | TextColumn;
      const found = values
        ? classIndices(indexer ? asText(column) : column, values)
        : toDoubles(column as NumberColumn);
      const unknown = values && found.some(Number.isNaN) ? firstUnknown(asText(column), found) : undefined;
      if (!kept) return { labels: found, unknown };
      const labels = new Float64Array(all.rows).fill(Number.NaN);
      for (let at = 0; at < kept.length; at++) labels[kept[at]] = found[at];
      return { labels, unknown };
    },
  };
}

function firstUnknown({ codes, entries }: TextColumn, indices: Float64Array): string | undefined {
  const code = codes.find((each, row) => each >= 0 && Number.isNaN(indices[row]));
  return code === undefined ? undefined : decodeEntries(entries)[code];
}
