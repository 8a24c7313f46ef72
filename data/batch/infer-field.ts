import type { Field } from './field.js';
import { vectorField } from './lists.js';

/** The field for a column of JavaScript values, none of them null. The first decides, and the rest are checked when read. */
export function inferField(name: string, values: unknown[], wholeNumbers: 'DOUBLE' | 'BIGINT' = 'DOUBLE'): Field {
  const [first = 0] = values;
  if (typeof first === 'string') return { kind: 'text', name };
  if (typeof first === 'boolean') return { kind: 'number', name, type: 'BOOLEAN' };
  if (typeof first === 'bigint') return { kind: 'number', name, type: 'BIGINT' };
  if (first instanceof Date) return { kind: 'number', name, type: 'TIMESTAMP' };
  if (typeof first !== 'object') {
    return {
      kind: 'number',
      name,
      type: values.length > 0 && values.every(Number.isSafeInteger) ? wholeNumbers : 'DOUBLE',
    };
  }
  const { 0: item, length, size = length } = first as { 0?: unknown; length?: number; size?: number };
  return typeof item === 'string'
    ? { kind: 'tokens', name }
    : vectorField(name, Number.isInteger(size) ? Number(size) : 0);
}
