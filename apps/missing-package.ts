import { EmberlineError } from '../spec/errors.js';

const MISSING_NAME = /^Cannot find (?:package|module) '((?:@[^/']+\/)?[^/']+)/;

/** Turns Node's error for an optional package that was left out into one that says how to add it. */
export function explainMissingPackage(error: unknown): unknown {
  const name = error instanceof Error ? MISSING_NAME.exec(error.message)?.[1] : undefined;
  if (name?.startsWith('@temporalio/')) {
    const mend = 'Add them with `npm install --include=optional` where Emberline is installed.';
    const message = `This needs Temporal's packages, which are optional and are not installed. ${mend}`;
    return new EmberlineError('UNSUPPORTED', message, { cause: error });
  }
  if (!name?.startsWith('@duckdb/node-bindings-')) return error;
  const mend = 'Add it with `npm rebuild emberline --ignore-scripts=false`, or with `npm install --include=optional`.';
  const message = `This needs DuckDB's library for this platform, ${name}, which is not installed. ${mend}`;
  return new EmberlineError('UNSUPPORTED', message, { cause: error });
}
