// What Spark's folders become before the types of the input columns are known.

import type { FittedStage } from '../../../ml/features/stage-table.js';
import type { SavedModel } from '../../../ml/pipeline/model/saved-model.js';
import type { TaskName } from '../../../spec/models/tasks.js';
import type { StageSpec } from '../../../spec/stages/index.js';

/** A stage as we save it, or the settings of one that the columns before it complete. `place` names it in messages. */
export type ImportedFeatureStage = { place: string } & ImportedStageBody;
type ImportedStageBody = { fitted: FittedStage } | { spec: StageSpec };

export interface ImportedHead extends Pick<SavedModel, 'type' | 'head' | 'threshold' | 'thresholds'> {
  task: TaskName;
  /** Only classification has classes. */
  classCount?: number;
  /** spark.mllib's trees do not save their width, so the head's is only the least that will do. */
  takesWider?: boolean;
  warning?: string;
  /** Stages that make the head's vector, where Spark's model reads other columns itself. */
  stagesBefore?: ImportedStageBody[];
}

export interface Predictor extends ImportedHead {
  place: string;
  featuresCol: string;
  /** Absent where the task has no label. */
  labelCol?: string;
  predictionCol: string;
}

export type ImportedStage = ImportedFeatureStage | Predictor;

export const isPredictor = (part: ImportedStage): part is Predictor => 'head' in part;

export const stageOf = (draft: ImportedFeatureStage): FittedStage | StageSpec =>
  'spec' in draft ? draft.spec : draft.fitted;
