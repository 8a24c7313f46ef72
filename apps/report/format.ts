import { formatCount } from '../../spec/text/wording.js';

export { formatCount, plural, tagsText } from '../../spec/text/wording.js';
export { shortened, shortenedAll } from './names.js';

const METRIC_NAMES: Record<string, string> = {
  areaUnderROC: 'Area under ROC',
  areaUnderPR: 'Area under PR',
  recallByLabel: 'Recall',
  precisionByLabel: 'Precision',
  accuracy: 'Accuracy',
  f1: 'F1, weighted',
  logLoss: 'Log loss',
  weightedPrecision: 'Precision, weighted',
  pinballLoss: 'Pinball loss',
  rmse: 'RMSE',
  mae: 'MAE',
  r2: 'R²',
  coverage: 'Coverage',
  mape: 'MAPE',
  intervalWidth: 'Interval width',
  huberLoss: 'Huber loss',
  fMeasureByLabel: 'F1',
  brierScore: 'Brier score',
  costPerRow: 'Cost per row',
  ndcgAtK: 'NDCG at k',
  meanAveragePrecisionAtK: 'MAP at k',
  precisionAtK: 'Precision at k',
  recallAtK: 'Recall at k',
  silhouette: 'Silhouette',
  cost: 'Cost',
};

/** The metrics that stand out on a page, the most telling first. */
export const HEADLINE_METRICS = Object.keys(METRIC_NAMES);
export const metricName = (key: string): string =>
  METRIC_NAMES[key] ??
  key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace(/^./, (letter) => letter.toUpperCase());

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
/** Four digits get no comma, as they may be a year. */
const grouped = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 12, useGrouping: 'min2' });
const isExtreme = (value: number): boolean => Math.abs(value) >= 1e15 || (value !== 0 && Math.abs(value) < 1e-4);

/** About `digits` digits, and all of those before the point. */
export function figure(value: number | null | undefined, digits = 4): string {
  if (value === null || value === undefined || !Number.isFinite(value)) return '–';
  if (isExtreme(value)) return Number(value.toPrecision(3)).toExponential();
  return grouped.format(Math.abs(value) >= 10 ** (digits - 1) ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** As `figure`, with zeros kept so that a column of them lines up. */
export function metric(value: number | null | undefined): string {
  if (typeof value !== 'number' || Math.abs(value) >= 1000 || isExtreme(value)) return figure(value);
  return value === 0 || (Math.abs(value) < 1 && Math.abs(value) >= 0.01) ? value.toFixed(4) : value.toPrecision(4);
}

/** A round number on an axis: short where that loses nothing, and with no comma in what may be a year. */
export function tick(value: number): string {
  if (isExtreme(value)) return Number(value.toPrecision(12)).toExponential();
  if (Math.abs(value) < 10_000) return String(Number(value.toPrecision(12)));
  return Number(value.toPrecision(3)) === value ? compact.format(value).replace('K', 'k') : grouped.format(value);
}

export function percent(share: number): string {
  if (!Number.isFinite(share)) return '–';
  if (share > 0 && share < 0.001) return '<0.1%';
  return share < 1 && share > 0.999 ? '>99.9%' : `${Number((share * 100).toFixed(1))}%`;
}

/** A wall-clock time, to the second, or just the day at midnight. */
export function moment(milliseconds: number): string {
  const date = new Date(milliseconds);
  if (Number.isNaN(date.getTime())) return '–';
  return date.toISOString().replace('T', ' ').slice(0, -5).replace(' 00:00:00', '');
}

export const instant = (iso: string): string => `${iso.slice(0, 16).replace('T', ' ')} UTC`;

export function duration(seconds: number): string {
  if (seconds < 1) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 120) return `${figure(seconds, 3)} s`;
  return seconds < 7200 ? `${figure(seconds / 60, 3)} min` : `${figure(seconds / 3600, 3)} h`;
}

export function secondsTaken({ startedAt, endedAt }: { startedAt: string; endedAt?: string }): number | undefined {
  return endedAt === undefined ? undefined : (Date.parse(endedAt) - Date.parse(startedAt)) / 1000;
}

export function size(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${formatCount(bytes)} B` : `${figure(bytes / 1000 ** power, 3)} ${'kMGT'[power - 1]}B`;
}

/** A value that would otherwise be invisible is shown in quotes. */
export const visible = (text: string): string => (text.trim() === '' ? JSON.stringify(text) : text);
