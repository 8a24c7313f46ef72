// The process that the Python package keeps. It answers one call at a time, and ends when its input does.
import { inspect } from 'node:util';
import { EmberlineError, faultOf } from '../../spec/errors.js';
import { tuneHeapForPages } from '../heap.js';
import type { Call, Hooks } from './call.js';
import { listen, type Request, reserveStdout, send } from './channel.js';
import { jobCalls } from './jobs.js';
import { closeModel, modelCalls } from './models.js';

/** How long cancelled work gets to record that it was. Python waits a little longer. */
const GRACE_MS = 2500;

const calls: Record<string, Call> = { ...modelCalls, ...jobCalls };
const cancel = new AbortController();
const hooks: Hooks = {
  signal: cancel.signal,
  onProgress: (progress) => send({ progress }),
  onWarning: (warning) => send({ warning }),
};
let answering = Promise.resolve();

async function answer(request: Request, payloads: Uint8Array[]): Promise<void> {
  try {
    request.close.forEach(closeModel);
    const reply = await calls[request.call](request.arguments, hooks, payloads);
    send({ result: reply.result }, reply.payloads);
  } catch (error) {
    if (process.env.EMBERLINE_DEBUG) process.stderr.write(`${inspect(error)}\n`);
    send({ error: faultOf(error) });
  }
}

function stop(): void {
  cancel.abort(new EmberlineError('CANCELLED', 'The call was cancelled.'));
  setTimeout(() => process.exit(), GRACE_MS);
  void answering.then(() => process.exit());
}

reserveStdout();
tuneHeapForPages();
listen((request, payloads) => {
  answering = answering.then(() => answer(request, payloads));
}, stop);
