import { z } from 'zod';
import { TASKS, type TaskName } from '../models/tasks.js';
import type { SettingProblem } from '../problems.js';

const share = z.number().gt(0).max(1);

/** What a threshold is chosen for. */
export const thresholdGoalSchema = z
  .strictObject({
    recall: share.optional(),
    precision: share.optional(),
    maximize: z.literal('f1').optional(),
    costs: z.strictObject({ falsePositive: z.number().positive(), falseNegative: z.number().positive() }).optional(),
  })
  .refine(
    (goal) => Object.values(goal).filter((value) => value !== undefined).length === 1,
    'must have just one of recall, precision, maximize and costs.',
  );

export const thresholdSchema = z.number().min(0).max(1);

export const decisionSchema = z
  .strictObject({
    calibrate: z
      .enum(['isotonic', 'sigmoid'])
      .optional()
      .describe("Corrects a classifier's probabilities, so that they match how often the class occurs."),
    threshold: z
      .union([thresholdSchema, thresholdGoalSchema], {
        error: 'must be a probability, such as 0.2, or a goal, such as { recall: 0.9 }.',
      })
      .optional()
      .describe(
        'The probability from which the positive class is predicted, or a goal to choose it for: `{ recall }`, ' +
          '`{ precision }`, `{ maximize: f1 }` or `{ costs: { falsePositive, falseNegative } }`.',
      ),
    interval: z
      .number()
      .gt(0)
      .lt(1)
      .optional()
      .describe(
        'For a regressor: adds `prediction_lower` and `prediction_upper`, which hold this share of the labels.',
      ),
    holdOut: z
      .number()
      .gt(0)
      .max(0.9)
      .default(0.2)
      .describe('The share of the training rows that the decision is fitted on, and the model is not.'),
    key: z
      .union([z.string(), z.array(z.string()).min(1)])
      .optional()
      .describe('A column, or several. Rows that agree in them are held out together. Default: `split.key`.'),
    heldOutCol: z
      .string()
      .optional()
      .describe('A column that is true for the training rows to hold out, in place of a drawn share.'),
    seed: z.int().default(0).describe('Another seed holds out other rows.'),
  })
  .refine(
    ({ calibrate, threshold, interval }) => (calibrate ?? threshold ?? interval) !== undefined,
    'has nothing to do. Give calibrate, threshold or interval.',
  );

export type DecisionSpec = z.output<typeof decisionSchema>;
export type ThresholdGoal = z.output<typeof thresholdGoalSchema>;

const TASK_OF_SETTING = { calibrate: 'classification', threshold: 'classification', interval: 'regression' } as const;

/** The settings that a model of this task cannot use. */
export function decisionProblems(decision: DecisionSpec, task: TaskName): SettingProblem[] {
  return Object.entries(TASK_OF_SETTING)
    .filter(([setting, needed]) => decision[setting as keyof DecisionSpec] !== undefined && needed !== task)
    .map(([setting, needed]) => ({
      path: ['decision', setting],
      message: `is for ${TASKS[needed].noun}, and the model is ${TASKS[task].noun}. Remove it.`,
    }));
}

/** A threshold that is given as a number is the only setting that learns nothing from rows. */
export function needsHeldOutRows({ calibrate, threshold, interval }: DecisionSpec): boolean {
  return calibrate !== undefined || typeof threshold === 'object' || interval !== undefined;
}
