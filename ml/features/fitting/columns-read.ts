import { findNamed, requireNamed } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { StageSpec } from '../../../spec/stages.js';
import { quoted } from '../../../spec/wording.js';
import { inputsOf, outputsOf } from './steps.js';

/**
 * The columns of `available` that the stages read, or undefined when they may read any. It refuses a stage that reads
 * a column which cannot exist, or makes one that already does.
 */
export function columnsRead(stages: readonly StageSpec[], available: readonly string[]): string[] | undefined {
  const input = available.map((name) => ({ name }));
  const columns = [...input];
  const read = new Set<{ name: string }>();
  for (const [at, spec] of stages.entries()) {
    const place = `features[${at}] (${spec.type})`;
    for (const name of inputsOf(spec)) read.add(requireNamed(columns, name, place));
    for (const name of outputsOf(spec)) {
      if (findNamed(columns, name)) {
        throw new EmberlineError(
          'BAD_PIPELINE',
          `${place} makes the column ${quoted(name)}, which already exists. Give its output another name.`,
        );
      }
      columns.push({ name });
    }
  }
  return input.filter((column) => read.has(column)).map((column) => column.name);
}
