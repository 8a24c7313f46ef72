import type { Metrics } from '../../../spec/run/result.js';
import { formatCount } from '../../../spec/text/wording.js';

export function figure(value: number | null): string {
  if (value === null) return 'undefined';
  return Math.abs(value) >= 1000 ? formatCount(value) : value.toPrecision(4);
}

export const percent = (share: number): string => `${Number((100 * share).toPrecision(3))}%`;

/** "name value" for each of `names` that the metrics have. */
export function namedFigures(metrics: Metrics, names: string[]): string[] {
  return names.filter((name) => name in metrics).map((name) => `${name} ${figure(metrics[name])}`);
}
