import type { MetricSums, Task } from '../../core/task.js';
import { labelledEvaluation } from '../supervised/evaluate.js';
import { warnOfLeakage } from '../supervised/leakage.js';
import { leakagePass } from '../supervised/leakage-pass.js';
import { classWarnings } from './class-warnings.js';
import { encodeClasses } from './classes.js';
import { evaluateClasses } from './evaluation.js';
import { fitClassDecision, heldOutScoresPass } from './fit-decision.js';
import { type ClassificationSummary, compactClasses, mergeClasses, summarizeClasses } from './metrics.js';

const metrics: MetricSums<ClassificationSummary> = {
  summarize: summarizeClasses,
  merge: mergeClasses,
  evaluation: evaluateClasses,
  compact: compactClasses,
};

const { pass, evaluate, compare } = labelledEvaluation('classification.evaluation', metrics);

export const classification: Task = {
  passes: [leakagePass, pass, heldOutScoresPass],
  label: {
    encode: encodeClasses,
    async check(passes, problem, summary, { pages, isGuessed }) {
      for (const warning of classWarnings(summary, isGuessed)) passes.reporter.warn(warning);
      const classNames = summary.classes?.map(({ value }) => String(value));
      await warnOfLeakage(passes, problem, pages, classNames);
    },
    metrics,
    fitDecision: fitClassDecision,
  },
  evaluate,
  compare,
};
