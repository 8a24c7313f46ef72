import { findNamed, requireNamed } from '../../../data/batch/field.js';
import type { ModelSpec } from '../../../spec/models/index.js';
import { labelColOf } from '../../../spec/models/index.js';
import type { DecisionSpec } from '../../../spec/pipeline/decision.js';
import type { FitSpec } from '../../../spec/pipeline/index.js';
import type { ColumnLeftOut } from '../../../spec/run/result.js';
import { columnsRead } from '../../features/fitting/columns-read.js';

type FitColumns = Pick<FitSpec, 'features' | 'model' | 'decision'>;

export function validationColOf(model: ModelSpec): string | undefined {
  return 'validationIndicatorCol' in model ? (model.validationIndicatorCol as string | undefined) : undefined;
}

/** The columns that are not features, by the setting that names each. */
export function roleColumns(model: ModelSpec, decision?: DecisionSpec): [setting: string, column: string][] {
  const roles = {
    'model.labelCol': labelColOf(model),
    'model.weightCol': model.weightCol,
    'model.validationIndicatorCol': validationColOf(model),
    'decision.heldOutCol': decision?.heldOutCol,
  };
  return Object.entries(roles).flatMap(([setting, column]) => (column === undefined ? [] : [[setting, column]]));
}

/** Which of a table's columns a fit reads. It refuses a name that is not there before any row is read. */
export function columnsUsed({ features, model, decision }: FitColumns, available: readonly string[]): string[] {
  const columns = available.map((name) => ({ name }));
  const keys = [decision?.key ?? []].flat().map((name): [string, string] => ['decision.key', name]);
  const named = [...roleColumns(model, decision), ...keys];
  if (features) {
    const read = columnsRead(features, available);
    if (!read) return [...available];
    const mayBeMade = JSON.stringify(features).toLowerCase();
    const roles = named.map(([setting, name]) =>
      mayBeMade.includes(JSON.stringify(name).toLowerCase())
        ? findNamed(columns, name)
        : requireNamed(columns, name, setting),
    );
    const used = new Set([...read, ...[...roles, findNamed(columns, model.featuresCol)].map((column) => column?.name)]);
    return available.filter((name) => used.has(name));
  }
  const roles = named.map(([setting, name]) => requireNamed(columns, name, setting));
  const excluded = model.excludeCols.map((name) =>
    requireNamed(columns, name, 'model.excludeCols', [...roles.map((role) => role.name), ...model.excludeCols]),
  );
  return columns.filter((column) => roles.includes(column) || !excluded.includes(column)).map(({ name }) => name);
}

/** Why a fit's settings take no feature from each of these columns. `found` has what was learned from their values. */
export function explainLeftOut(
  { features, model, decision }: FitColumns,
  columns: readonly string[],
  found: readonly ColumnLeftOut[] = [],
): ColumnLeftOut[] {
  const reasons = new Map([
    ...found.map(({ column, reason }): [string, string] => [column.toLowerCase(), reason]),
    ...model.excludeCols.map((column): [string, string] => [column.toLowerCase(), 'is excluded']),
    ...roleColumns(model, decision).map(([setting, column]): [string, string] => [
      column.toLowerCase(),
      `is ${setting}`,
    ]),
  ]);
  const otherwise = features ? 'is not used by the feature stages' : 'has nothing to learn from';
  return columns.map((column) => ({ column, reason: reasons.get(column.toLowerCase()) ?? otherwise }));
}
