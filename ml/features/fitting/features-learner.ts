import { type Field, findNamed } from '../../../data/batch/field.js';
import { encodePlain } from '../../../spec/plain.js';
import type { ColumnLeftOut } from '../../../spec/run/result.js';
import { inputsOf, outputsOf } from '../../../spec/stages/common.js';
import type { StageSpec } from '../../../spec/stages/index.js';
import type { BatchSql } from '../../passes/batch-sql.js';
import type { Learner, Passes } from '../../passes/pass.js';
import { BoundStages } from '../bound-stages.js';
import type { RowSubset } from '../row-subset.js';
import { scopeOf, unusedName } from '../scope.js';
import type { Translate } from '../stage.js';
import { type FittedStage, fitStage } from '../stage-table.js';
import { type DefaultScope, defaultSteps, fitDefault, fitDefaultScaling } from './default-features.js';
import { fitQuantileDiscretizer } from './quantile-discretizer.js';
import { expandFormula } from './r-formula.js';
import type { FeatureEncoding, FitStep, FitStepSpec, OwnFeatures, UnfittedStep } from './steps.js';
import { type TallyRequest, tallyPass } from './tally-pass.js';

export interface FeaturesProblem {
  /** Undefined for the default features. */
  stages: StageSpec[] | undefined;
  input: Field[];
  featuresCol: string;
  /** The model's label, for a stage that reads a label and names none. */
  labelCol?: string;
  /** Columns that the default features leave out: the label, weights and the like. */
  exclude: string[];
  encoding: FeatureEncoding;
  /** The rows to fit on, if not all the training rows. */
  subset?: RowSubset;
  own?: OwnFeatures;
  sql: BatchSql;
  /** Translates a SQLTransformer's statement to DuckDB's SQL. Absent when the pipeline is written in that dialect. */
  translate?: Translate;
}

export interface FeaturesState {
  steps: FitStep[];
  passes: number;
  leftOut?: ColumnLeftOut[];
  labelCol?: string;
}

export interface FittedFeatures {
  stages: FittedStage[];
  featuresCol: string;
  /** Where an RFormula put the label. */
  labelCol?: string;
  /** The columns in which the default features found nothing to learn from. */
  leftOut?: ColumnLeftOut[];
}

/** Fits stages in rounds. In each, every stage whose input is ready requests tallies, and one pass computes them. */
export function featuresLearner(problem: FeaturesProblem): Learner<FeaturesState, FittedFeatures> {
  const { input, exclude, encoding, own } = problem;
  const stages = problem.stages ?? (own?.isComplete?.(input) ? [] : undefined);
  const excluded = new Set(exclude.map((name) => findNamed(input, name)));
  // The default replaces a column of the vector's name, unless that column has another use.
  const featuresCol = stages
    ? problem.featuresCol
    : unusedName(
        problem.featuresCol,
        input.filter((field) => excluded.has(field)),
      );
  return {
    start() {
      const used = input.filter((field) => !excluded.has(field));
      const unfitted = (spec: FitStepSpec): FitStep => ({ spec, answers: [] });
      const steps =
        stages?.map((spec) => unfitted(withLabel(spec, problem.labelCol))) ??
        defaultSteps(input, used, featuresCol, encoding);
      return { steps: steps.concat(own?.steps(featuresCol).map(unfitted) ?? []), passes: 0 };
    },

    async step(state, passes) {
      const { fitted, pending } = await fitWhatIsReady(state, problem, passes);
      if (pending.length === 0)
        return { stages: fitted, featuresCol, labelCol: state.labelCol, leftOut: state.leftOut };
      const request = {
        input,
        stages: fitted,
        subset: problem.subset,
        questions: pending.map(({ question }) => question),
      };
      const answers = await passes.ask(tallyPass, passes.share(`features.survey.${state.passes}`, request));
      for (const [i, { step }] of pending.entries()) step.answers.push(answers[i]);
      state.passes++;
      return undefined;
    },
  };
}

function withLabel(spec: StageSpec, labelCol: string | undefined): StageSpec {
  return spec.type === 'TargetEncoder' || spec.type === 'ChiSqSelector'
    ? { ...spec, labelCol: spec.labelCol ?? labelCol }
    : spec;
}

type PendingTally = { step: UnfittedStep; question: TallyRequest };

/** Returns the stages that are fitted so far, and the tallies that the others need of their output. */
async function fitWhatIsReady(
  state: FeaturesState,
  { input, sql, translate }: FeaturesProblem,
  { machine, reporter }: Passes,
): Promise<{ fitted: FittedStage[]; pending: PendingTally[] }> {
  const { steps } = state;
  const bound = new BoundStages(input, { machine, sql });
  const fitted: FittedStage[] = [];
  const pending: PendingTally[] = [];
  const warn = (text: string): void => reporter.warn(text);
  const leaveOut = (column: string, reason: string): void => {
    state.leftOut = [...(state.leftOut ?? []), { column, reason }];
  };
  const awaited = new Set<string>();
  const isAwaited = (name: string): boolean => awaited.has(name.toLowerCase());

  for (let at = 0; at < steps.length; at++) {
    let step = steps[at];
    if ('spec' in step) {
      const open = step;
      // A stage that drops rows or replaces columns is fitted after all earlier stages, and before all later ones.
      const isBarrier = changesTable(open.spec, bound.fields);
      if (isBarrier && pending.length > 0) break;
      if (open.spec.type === 'RFormula') {
        const expanded = expandFormula(open.spec, scopeOf(bound.fields, open.spec.type));
        steps.splice(at--, 1, ...expanded.steps);
        state.labelCol = expanded.labelCol ?? state.labelCol;
        continue;
      }
      if (open.spec.type === 'SQLTransformer' && translate) {
        const sparkStatement = open.spec.statement;
        steps[at--] = {
          fitted: [{ ...open.spec, statement: await translate(sparkStatement, bound.fields), sparkStatement }],
        };
        continue;
      }
      const isReady = !inputsOf(open.spec).some(isAwaited);
      const stages = isReady ? tryFit(open, bound.fields, pending, { warn, leaveOut }) : undefined;
      if (!stages) {
        if (isBarrier) break;
        for (const name of outputsOf(open.spec)) awaited.add(name.toLowerCase());
        continue;
      }
      step = { fitted: stages };
      steps[at] = step;
    }
    for (const stage of step.fitted) await bound.add(stage);
    fitted.push(...step.fitted);
  }
  return { fitted, pending };
}

function changesTable(spec: FitStepSpec, fields: readonly Field[]): boolean {
  if (spec.type === 'SQLTransformer' || spec.type === 'RFormula') return true;
  const skips = 'handleInvalid' in spec && spec.handleInvalid === 'skip';
  return skips || outputsOf(spec).some((name) => findNamed(fields, name));
}

function fitStep(spec: FitStepSpec, scope: DefaultScope): FittedStage[] | undefined {
  if (spec.type === 'DefaultFeatures') return fitDefault(spec, scope);
  if (spec.type === 'DefaultScaling') return fitDefaultScaling(spec, scope);
  return spec.type === 'QuantileDiscretizer' ? fitQuantileDiscretizer(spec, scope) : fitStage(spec, scope);
}

function tryFit(
  step: UnfittedStep,
  fields: readonly Field[],
  pending: PendingTally[],
  { warn, leaveOut }: Pick<DefaultScope, 'warn' | 'leaveOut'>,
): FittedStage[] | undefined {
  const { spec, answers } = step;
  const known = new Map(answers.map(({ total, ...question }) => [keyOf(question), total]));
  const warnings = new Set<string>();
  const scope: DefaultScope = {
    ...scopeOf(fields, spec.type),
    warn: (message) => warnings.add(message),
    leaveOut,
    tally(tally, field, args) {
      const question = { tally, column: field.name, args };
      const total = known.get(keyOf(question));
      if (total === undefined) pending.push({ step, question });
      return total as never;
    },
  };
  const stages = fitStep(spec, scope);
  if (stages) for (const warning of warnings) warn(warning);
  return stages;
}

function keyOf(question: TallyRequest): string {
  return JSON.stringify(encodePlain(question).json);
}
