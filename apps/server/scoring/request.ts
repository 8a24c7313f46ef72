import { EmberlineError } from '../../../spec/errors.js';
import { didYouMean, formatCount, plural, quoted } from '../../../spec/text/wording.js';
import { HttpError } from '../http-error.js';
import { parseBody } from '../json.js';
import { fromMlflowBody } from './mlflow-body.js';

type JsonRow = Record<string, unknown>;

export interface HttpScoreRequest {
  rows: JsonRow[];
  explain: boolean;
  threshold?: number;
  /** The members that each row's prediction begins with, as JSON with a comma after each. */
  kept: string[];
}

const KEYS = ['rows', 'keep', 'explain', 'threshold'];
const MOST_KEPT = 32;
const OWN_NAMES = [
  'prediction',
  'prediction_lower',
  'prediction_upper',
  'probability',
  'label',
  'explanation',
  'explanations',
];
const KEPT_BY_DEFAULT = ['id'];

const badCall = (message: string): EmberlineError => new EmberlineError('BAD_CALL', message);

/** The rows' own values are the model's to check. */
export function readScoreRequest(body: unknown, mostRows: number): HttpScoreRequest {
  function checkRowCount(count: number): void {
    if (count <= mostRows) return;
    const message = `The body has ${plural(count, 'row')}, past the limit of ${formatCount(mostRows)}.`;
    throw new HttpError(413, 'LIMIT', `${message} Send fewer at a time, or score them as a batch.`);
  }
  const parsed = parseBody(body);
  const exact = fromMlflowBody(parsed.exact, checkRowCount);
  const rounded = parsed.rounded === parsed.exact ? exact : fromMlflowBody(parsed.rounded, checkRowCount);
  const { rows, keep, explain = false, threshold } = (exact ?? {}) as JsonRow;
  if (!Array.isArray(rows))
    throw badCall('The body must be { "rows": [{ "column": value, ... }, ...] }, even for one row.');
  for (const key in exact as JsonRow) {
    if (!KEYS.includes(key))
      throw badCall(`The body has an unknown key ${quoted(key)}.${didYouMean(key, KEYS) || ' Remove it.'}`);
  }
  if (typeof explain !== 'boolean') throw badCall('"explain" must be true or false.');
  if (threshold !== undefined && typeof threshold !== 'number')
    throw badCall('"threshold" must be a number from 0 to 1.');
  checkRowCount(rows.length);
  const names = keep === undefined ? KEPT_BY_DEFAULT : keptColumns(keep);

  function keptJson(row: JsonRow, at: number): string {
    if (typeof row !== 'object' || row === null) return '';
    let json = '';
    for (const name of names) {
      const value = Object.hasOwn(row, name) ? row[name] : undefined;
      if (value === undefined || (typeof value === 'object' && value !== null)) {
        if (keep === undefined) continue;
        const mend = 'Give it as text, a number or null, or take it out of "keep".';
        throw new EmberlineError(
          'BAD_VALUE',
          `rows[${at}]: column ${quoted(name)} holds no single value to keep. ${mend}`,
        );
      }
      const isLongInteger = typeof value !== typeof (rounded as { rows: JsonRow[] }).rows[at][name];
      json += `${JSON.stringify(name)}:${isLongInteger ? value : JSON.stringify(value)},`;
    }
    return json;
  }
  return { rows, explain, threshold, kept: rows.map(keptJson) };
}

function keptColumns(keep: unknown): string[] {
  if (!Array.isArray(keep) || keep.length > MOST_KEPT || keep.some((name) => typeof name !== 'string')) {
    throw badCall(`"keep" must be a list of at most ${MOST_KEPT} column names.`);
  }
  const taken = keep.find((name) => OWN_NAMES.includes(name));
  if (taken)
    throw badCall(`"keep" cannot hold ${quoted(taken)}, which the answer uses. Send that column under another name.`);
  return [...new Set(keep)];
}
