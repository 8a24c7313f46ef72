import type { Environment } from '../../data/environment.js';
import { readJson } from '../../data/etl/cache.js';
import { commitFolder } from '../../data/output/folder.js';
import { joinParts } from '../../data/output/join-parts.js';
import { describeNotes, mergeNotes, type Notes } from '../../ml/features/notes.js';
import { quoted } from '../../spec/wording.js';
import type { ScoreResult } from './interface.js';
import { filePartUri, type PartitionReport, reportUri, type ScorePlan } from './plan.js';

const READS_AT_ONCE = 32;

export async function commitScores(plan: ScorePlan, partitions: number, env: Environment): Promise<ScoreResult> {
  const { storage } = env;
  const indices = Array.from({ length: partitions }, (_, index) => index);
  const notes = plan.outputs.map((): Notes => []);
  let rows = 0;
  for (let first = 0; first < partitions; first += READS_AT_ONCE) {
    const reads = indices
      .slice(first, first + READS_AT_ONCE)
      .map((index) => readJson<PartitionReport>(storage, reportUri(plan, index)));
    for (const report of await Promise.all(reads)) {
      rows += report.rows;
      for (const [at, own] of report.notes.entries()) mergeNotes(notes[at], own);
    }
  }

  for (const [at, { uri, target }] of plan.outputs.entries()) {
    env.signal.throwIfAborted();
    if ('folder' in target) await commitFolder(storage, target, partitions, rows);
    else
      await joinParts(
        indices.map((index) => filePartUri(plan, at, index)),
        target.format,
        uri,
        env,
      );
  }

  const outputs = plan.outputs.map(({ model, uri }, at) => ({ model: model.name, uri, notes: notes[at] }));
  const aboutValues = outputs.flatMap(({ model, notes: own }) =>
    describeNotes(own).map((text) => (outputs.length > 1 ? `Model ${quoted(model)}: ${text}` : text)),
  );
  const warnings = [...plan.warnings, ...aboutValues];
  for (const warning of warnings) env.reporter.warn(warning);
  return { rows, outputs, warnings };
}
