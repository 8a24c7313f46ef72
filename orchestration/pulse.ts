import { setTimeout as sleep } from 'node:timers/promises';
import type { RunRef } from '../activities/interface.js';
import type { Environment } from '../data/environment.js';
import { isAskedToCancel, PULSE_MS, removeSigns, writePulse } from '../data/history/records.js';
import { EmberlineError } from '../spec/errors.js';

const LOOK_EVERY_MS = 1000;

/** While `work` goes, the store shows that its process lives, and `runs cancel` can reach it through the store. */
export async function withPulse<T>(env: Environment, run: RunRef, work: (env: Environment) => Promise<T>): Promise<T> {
  const { storage } = env;
  const [cancel, ended] = [new AbortController(), new AbortController()];
  const watch = async (): Promise<void> => {
    for (let pulsed = Date.now(); await sleep(LOOK_EVERY_MS, true, { signal: ended.signal }).catch(() => false); ) {
      try {
        if (await isAskedToCancel(storage, run))
          cancel.abort(new EmberlineError('CANCELLED', `The run ${run.id} was cancelled.`));
        if (Date.now() - pulsed < PULSE_MS) continue;
        await writePulse(storage, run);
        pulsed = Date.now();
      } catch {
        // A store that stays out of reach fails the run itself.
      }
    }
  };
  const watching = watch();
  try {
    return await work({ ...env, signal: AbortSignal.any([env.signal, cancel.signal]) });
  } finally {
    ended.abort();
    await watching;
    await removeSigns(storage, run).catch(() => {});
  }
}
