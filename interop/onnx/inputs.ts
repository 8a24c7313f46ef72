// The graph's inputs. ONNX has no null, so a missing number is NaN and a missing text is empty.
import { toNumber } from '../../data/batch/convert.js';
import { type Field, type NumberField, vectorSize } from '../../data/batch/field.js';
import type { InputStyle } from '../../data/batch/rows.js';
import { quoted } from '../../spec/text/wording.js';
import { cannotExpress, type Graph, type Port } from './graph.js';
import { type Blocks, single } from './vectors.js';

export const SECONDS_A_DAY = 86_400;

export function portOf(field: Field): Port {
  const { name, kind } = field;
  if (kind === 'tokens') {
    throw cannotExpress(`the column ${quoted(name)}, which holds lists of words`, 'Train without that column.');
  }
  return { name, type: kind === 'text' ? 'string' : 'double', shape: [kind === 'vector' ? vectorSize(field) : 1] };
}

/** The double that stands in the graph for the value that `text` spells. Dates and times are seconds since 1970. */
export function doubleOf(text: string, { type }: NumberField): number | undefined {
  const value = toNumber(text, type, 'UTC') ?? undefined;
  if (value === undefined || (type === 'BIGINT' && !Number.isSafeInteger(Number(value)))) return undefined;
  return type === 'DATE' ? Number(value) * SECONDS_A_DAY : Number(value) / (type === 'TIMESTAMP' ? 1e6 : 1);
}

/** Does to an input what scoring does before the first stage. The markers of a text column are left to its indexer. */
export function conformed(graph: Graph, field: Field, { markers }: InputStyle = {}): Blocks {
  if (field.kind !== 'number') return [{ tensor: field.name, width: portOf(field).shape[0] }];
  const { type } = field;
  let values = type === 'FLOAT' ? graph.cast(graph.cast(field.name, 'float'), 'double') : field.name;
  const isMoment = type === 'DATE' || type === 'TIMESTAMP';
  for (const text of (isMoment ? markers?.texts : markers?.numbers) ?? []) {
    const marker = doubleOf(text, isMoment || type === 'FLOAT' ? field : { ...field, type: 'DOUBLE' });
    if (marker !== undefined && type !== 'BOOLEAN')
      values = graph.where(graph.op('Equal', [values, marker]), Number.NaN, values);
  }
  if (type === 'INTEGER' || type === 'BIGINT' || type === 'BOOLEAN') {
    graph.unscorable.push(graph.op('Greater', [values, graph.op('Floor', [values])]));
  }
  return single(values);
}
