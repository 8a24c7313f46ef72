import { z } from 'zod';
import { oneToOne } from '../saved.js';
import type { Binding, Scope, StageTools } from '../stage.js';
import { splitterOf } from '../values/regex-splitter.js';
import { bindSplitter } from './tokenizer.js';

export const schema = z.strictObject({
  type: z.literal('RegexTokenizer'),
  ...oneToOne,
  pattern: z.string().max(10_000),
  gaps: z.boolean(),
  minTokenLength: z.int32().min(0),
  toLowercase: z.boolean(),
  /** Leaves the counting of nulls, for warnings, to another stage that reads the same column. */
  quiet: z.literal(true).optional(),
});
type RegexTokenizer = z.infer<typeof schema>;

export function bind(stage: RegexTokenizer, scope: Scope, { machine }: StageTools): Binding {
  return bindSplitter(stage, scope, splitterOf(stage, machine));
}
