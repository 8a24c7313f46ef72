import { z } from 'zod';
import type { Binding, Scope, Tools } from './stage.js';
import * as CalendarParts from './stages/calendar-parts.js';
import * as Imputer from './stages/imputer.js';
import * as OneHotEncoder from './stages/one-hot-encoder.js';
import * as StringIndexer from './stages/string-indexer.js';
import * as VectorAssembler from './stages/vector-assembler.js';

/**
 * Each stage's file exports `schema`, the form that a model saves, and `bind`, which makes it runnable. One that a
 * pipeline may name also exports `fit`, which turns its settings into saved stages, one for each output column.
 */
export const STAGES = {
  CalendarParts,
  Imputer,
  OneHotEncoder,
  StringIndexer,
  VectorAssembler,
};

type Schema = (typeof STAGES)[keyof typeof STAGES]['schema'];
export type FittedStage = z.infer<Schema>;

/** Checks a stage of a loaded model. Whether it fits its columns is checked when it is compiled. */
export const fittedStageSchema: z.ZodType<FittedStage> = z.discriminatedUnion(
  'type',
  Object.values(STAGES).map((stage) => stage.schema) as [Schema, ...Schema[]],
);

type Bind = (stage: FittedStage, scope: Scope, tools: Tools) => Binding | Promise<Binding>;

export function bindStage(stage: FittedStage, scope: Scope, tools: Tools): Binding | Promise<Binding> {
  return (STAGES[stage.type].bind as Bind)(stage, scope, tools);
}
