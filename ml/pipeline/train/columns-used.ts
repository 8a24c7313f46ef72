import { findNamed, requireNamed } from '../../../data/batch/field.js';
import type { ModelSpec } from '../../../spec/models/index.js';
import { featuresColOf, labelColOf, labelSettingOf, weightColOf } from '../../../spec/models/index.js';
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
    ...('userCol' in model && { 'model.userCol': model.userCol, 'model.itemCol': model.itemCol }),
    [`model.${labelSettingOf(model)}`]: labelColOf(model),
    'model.weightCol': weightColOf(model),
    'model.validationIndicatorCol': validationColOf(model),
    'model.offsetCol': 'offsetCol' in model ? model.offsetCol : undefined,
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
    const used = new Set([
      ...read,
      ...[...roles, findNamed(columns, featuresColOf(model))].map((column) => column?.name),
    ]);
    return available.filter((name) => used.has(name));
  }
  const roles = named.map(([setting, name]) => requireNamed(columns, name, setting));
  if (!('featuresCol' in model)) return columns.filter((column) => roles.includes(column)).map(({ name }) => name);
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
  const unused = 'featuresCol' in model ? 'has nothing to learn from' : `is not read by ${model.type}`;
  const otherwise = features ? 'is not used by the feature stages' : unused;
  return columns.map((column) => ({ column, reason: reasons.get(column.toLowerCase()) ?? otherwise }));
}
