// The entry of a thread of the pool in activities/side-threads.ts.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { createEnvironment } from '../activities/environment.js';
import { createActivities } from '../activities/index.js';
import type { ThreadReply, ThreadRequest, ThreadSetup } from '../activities/side-threads.js';
import { type PassCall, sumPages } from '../activities/train/thread-passes.js';
import type { FoldRunner } from '../activities/tune/fold-runner.js';
import type { FoldFit } from '../activities/tune/interface.js';
import type { SearchManifest } from '../activities/tune/search.js';
import type { Environment } from '../data/environment.js';
import { type HeldPages, withHeldPagesHandedOver } from '../data/etl/held-pages.js';
import { faultOf } from '../spec/errors.js';
import { runTask, type TaskCall } from './fan-out.js';

const port = parentPort as MessagePort;
const answer = (reply: ThreadReply): void => port.postMessage(reply);
const warnings: string[] = [];
let cancel = new AbortController();
let env: Environment | undefined;
let folds: FoldRunner | undefined;

const CALLS: Record<string, (input: never, env: Environment) => Promise<unknown>> = {
  task: (call: TaskCall, env): Promise<HeldPages> =>
    withHeldPagesHandedOver(env.storage, call.heldBytes, () => runTask(createActivities(env), call)),
  pass: (call: PassCall, env) => sumPages(call, env),
  async openSearch(search: SearchManifest, env) {
    folds = new (await import('../activities/tune/fold-runner.js')).FoldRunner(search, env);
  },
  scoreFold: (fit: FoldFit) => (folds as FoldRunner).score(fit),
};

function open({ isAlone, ...options }: ThreadSetup): void {
  cancel = new AbortController();
  const onWarning = (warning: string): void => void warnings.push(warning);
  const made = createEnvironment({ ...options, backend: 'wasm', signal: cancel.signal, onWarning });
  env = isAlone ? { ...made, machine: made.machine.alone(), isSideThread: true } : made;
}

port.on('message', (request: ThreadRequest) => {
  // Unlike being terminated, this removes the thread's scratch files.
  if (request === 'exit') process.exit();
  else if (request === 'cancel') cancel.abort();
  else if (request === 'close') {
    folds?.dispose();
    folds = env = undefined;
  } else if ('open' in request) {
    open(request.open);
    answer({});
  } else {
    CALLS[request.call](request.input as never, env as Environment).then(
      (result) => answer({ result, warnings: warnings.splice(0) }),
      (error: unknown) => answer({ fault: faultOf(error), warnings: warnings.splice(0) }),
    );
  }
});
