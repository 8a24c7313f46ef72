import type { InputStyles } from '../../data/batch/rows.js';
import type { Binding } from '../../ml/features/stage.js';
import type { FittedStage } from '../../ml/features/stage-table.js';
import type { Graph, Tensor } from './graph.js';
import type { Blocks } from './vectors.js';

export interface StageContext {
  graph: Graph;
  binding: Binding;
  /** The columns of the binding's inputs. */
  given: Blocks[];
  /** The first of them, for a stage that takes one column of numbers or of text. */
  column: Tensor;
  styles: InputStyles;
  warnings: string[];
}

/** Adds a stage's operators to the graph, and gives the columns of the binding's outputs. */
export type StageExporter<Type extends FittedStage['type']> = (
  stage: Extract<FittedStage, { type: Type }>,
  context: StageContext,
) => Blocks[];

/** Whether a stage with this `handleInvalid` gives no score to a row that it finds invalid. */
export const rejects = (policy: string | undefined): boolean => policy === 'error' || policy === 'skip';
