#!/usr/bin/env node
import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { EmberlineError, messageOf } from '../../spec/errors.js';
import { explainMissingPackage } from '../missing-package.js';
import { createTerminal } from './output/terminal.js';
import { createProgram } from './program/index.js';

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 };

const cancel = new AbortController();
const terminal = createTerminal(cancel.signal);
let signalExitCode: number | undefined;

for (const [signal, code] of Object.entries(SIGNAL_EXIT_CODES)) {
  process.on(signal, () => {
    // npm passes a terminal's Ctrl-C on, so one press may arrive twice.
    if (signalExitCode !== undefined) return;
    signalExitCode = code;
    cancel.abort(new EmberlineError('CANCELLED', 'Stopped. Nothing was left half-written.'));
    setTimeout(() => process.exit(code), terminal.graceMs).unref();
  });
}
// A reader such as `head` may close the pipe when it has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const foreseen = error instanceof EmberlineError;
  const code = foreseen ? error.code : 'INTERNAL';
  const message = foreseen
    ? error.message
    : `${messageOf(error)}\nThis is a fault in Emberline. Set EMBERLINE_DEBUG=1 to see where, and please report it.`;
  terminal.reporter.finish();
  process.stderr.write(`${code === 'CANCELLED' ? '' : 'Error: '}${message} [${code}]\n`);
  if (process.env.EMBERLINE_DEBUG) process.stderr.write(`${inspect(error)}\n`);
  if (process.argv.includes('--json')) {
    terminal.printJson({ status: code === 'CANCELLED' ? 'cancelled' : 'failed', error: { code, message } });
  }
  return signalExitCode ?? (foreseen ? error.exitCode : 1);
}

try {
  await createProgram(terminal).parseAsync();
} catch (error) {
  process.exitCode = reportFailure(explainMissingPackage(error));
}
