import type { Evaluation, Task } from './task.js';

/** For a task whose metrics are no sum over scored rows: each model is measured by itself, on all the test rows. */
export function compareSeparately(evaluate: Task['evaluate']): Task['compare'] {
  return async ({ candidates, testRows }) => {
    const evaluations: Evaluation[] = [];
    for (const { candidate, passes } of await candidates()) evaluations.push(await evaluate(passes, candidate, 'test'));
    return { rows: testRows, evaluations };
  };
}
