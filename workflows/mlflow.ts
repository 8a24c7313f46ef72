import { faultOf } from '../spec/errors.js';
import type { MlflowRun, RunResult } from '../spec/run/result.js';
import type { RunRef } from '../spec/run/run-ref.js';
import type { Steps } from './steps.js';

/** Logs a run to MLflow once it has ended and is recorded. Nothing that happens there changes how it ended. */
export async function thenLogToMlflow(steps: Steps, run: RunRef, running: Promise<RunResult>): Promise<RunResult> {
  const log = (): Promise<MlflowRun | undefined> =>
    steps.activities.logToMlflow({ run }).catch((error: unknown) => {
      steps.warn(`The run may not be in MLflow. ${faultOf(error).message}`);
      return undefined;
    });
  const result = await running.catch(async (error: unknown) => {
    if (faultOf(error).code !== 'CANCELLED') await log();
    throw error;
  });
  const mlflow = await log();
  return { ...result, ...(mlflow && { mlflow }), warnings: steps.warnings() };
}
