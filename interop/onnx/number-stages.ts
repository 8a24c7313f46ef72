import type { NumberField } from '../../data/batch/field.js';
import type { CalendarPart } from '../../ml/features/stages/calendar-parts.js';
import type { Operand, Tensor } from './graph.js';
import { SECONDS_A_DAY } from './inputs.js';
import { rejects, type StageContext, type StageExporter } from './stage.js';
import { dense, single, widthOf } from './vectors.js';

/** Some stages treat null and NaN differently, as in Spark. NaN stands for null in an input, and for itself after a stage. */
const isNaNNull = ({ binding }: StageContext): boolean => !binding.inputs[0].sources;

export const Imputer: StageExporter<'Imputer'> = ({ missingValue, surrogate }, context) => {
  const { graph, binding, column } = context;
  const { type } = binding.outputs[0] as NumberField;
  const fill = type === 'DOUBLE' ? surrogate : type === 'FLOAT' ? Math.fround(surrogate) : Math.trunc(surrogate);
  const tests = Number.isNaN(missingValue) ? [] : [graph.op('Equal', [column, missingValue])];
  if (tests.length === 0 || isNaNNull(context)) tests.push(graph.op('IsNaN', [column]));
  return [single(graph.where(graph.fold('Or', tests), fill, column))];
};

export const Binarizer: StageExporter<'Binarizer'> = ({ threshold }, { graph, given: [blocks] }) => [
  [{ width: widthOf(blocks), tensor: graph.cast(graph.op('Greater', [dense(graph, blocks), threshold]), 'double') }],
];

export const Bucketizer: StageExporter<'Bucketizer'> = ({ splits, handleInvalid }, context) => {
  const { graph, column } = context;
  const count = splits.length - 1;
  const passed = graph.cast(graph.op('GreaterOrEqual', [column, graph.constant(splits.slice(0, -1))]), 'double');
  const isOutside = graph.op('Or', [
    graph.op('Less', [column, splits[0]]),
    graph.op('Greater', [column, splits[count]]),
  ]);
  const isMissing = graph.op('IsNaN', [column]);
  const policyForNaN = isNaNNull(context) && handleInvalid !== 'skip' ? undefined : handleInvalid;
  if (handleInvalid) graph.unscorable.push(isOutside);
  if (rejects(policyForNaN)) graph.unscorable.push(isMissing);
  const bucket = graph.where(isOutside, Number.NaN, graph.op('Sub', [graph.alongRows('ReduceSum', passed), 1]));
  return [single(graph.where(isMissing, policyForNaN === 'keep' ? count : Number.NaN, bucket))];
};

/** From 1 March of the year 0 to 1 January 1970. A year that starts in March has its leap day last. */
const DAYS_BEFORE_1970 = 719_468;

export const CalendarParts: StageExporter<'CalendarParts'> = ({ parts, indexed }, { graph, column }) => {
  const plus = (left: Operand, right: Operand): Tensor => graph.op('Add', [left, right]);
  const times = (left: Operand, right: Operand): Tensor => graph.op('Mul', [left, right]);
  const divide = (value: Tensor, by: number): [quotient: Tensor, remainder: Tensor] => {
    const quotient = graph.op('Floor', [graph.op('Div', [value, by])]);
    return [quotient, graph.op('Sub', [value, times(quotient, by)])];
  };
  const [days, seconds] = divide(column, SECONDS_A_DAY);
  // Counted in quarter days, every century has 146,097 and every year 1,461, and the leap days fall out of the rounding.
  const [century, ofCentury] = divide(plus(times(days, 4), 4 * DAYS_BEFORE_1970 + 3), 146_097);
  const [year, ofYear] = divide(plus(times(divide(ofCentury, 4)[0], 4), 3), 1461);
  // From March on, every five months have 153 days.
  const [sinceMarch, ofMonth] = divide(plus(times(divide(ofYear, 4)[0], 5), 2), 153);
  const [yearsOn, month] = divide(plus(sinceMarch, 2), 12);
  const first = indexed ? 0 : 1;
  const make: Record<CalendarPart, () => Tensor> = {
    year: () => plus(plus(times(century, 100), year), yearsOn),
    month: () => plus(month, first),
    day: () => plus(divide(ofMonth, 5)[0], first),
    // 1 January 1970 was a Thursday.
    weekday: () => plus(divide(plus(days, 3), 7)[1], first),
    hour: () => divide(seconds, 3600)[0],
  };
  return parts.map(({ part }) => single(make[part]()));
};
