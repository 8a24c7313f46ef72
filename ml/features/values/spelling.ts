import type { NumberType } from '../../../data/batch/column.js';
import { shortestFloat, spellMoment } from '../../../data/batch/spelling.js';

/** A value as Spark casts it to text, which is what names its category. */
export function spell(value: number | bigint, type: NumberType): string {
  switch (type) {
    case 'BOOLEAN':
      return value ? 'true' : 'false';
    case 'DOUBLE':
      return javaNumber(value as number);
    case 'FLOAT':
      return javaNumber(shortestFloat(value as number));
    case 'DATE':
    case 'TIMESTAMP':
      return spellMoment(value, type);
    default:
      return String(value);
  }
}

/** Java's Double.toString: always a fraction, and an exponent outside 0.001 to 10 million. */
export function javaNumber(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

const DECIMAL = /^([+-]?)(0|[1-9]\d*)?(?:\.(\d*))?(?:[eE]([+-]?\d{1,3}))?$/;

/**
 * One key for all spellings of a number, such as "1", "1.0" and "1E0", with no digit lost. Text with a leading zero
 * is a code and not a number.
 */
export function canonicalNumber(text: string): string | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = (text.length <= 400 && DECIMAL.exec(text)) || [];
  if (whole + fraction === '') return undefined;
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = digits.replace(/0+$/, '');
  if (significant === '') return '0';
  const power = Number(exponent) - fraction.length + digits.length - significant.length;
  return `${sign === '-' ? '-' : ''}${significant}e${power}`;
}
