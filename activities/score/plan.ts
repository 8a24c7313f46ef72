import type { Environment } from '../../data/environment.js';
import type { DeltaWrite } from '../../data/output/delta/commit.js';
import type { FolderWrite, StagedPart } from '../../data/output/folder.js';
import type { Layout } from '../../data/output/layout.js';
import type { FileFormat } from '../../data/output/target.js';
import { duckDbBatchSql } from '../../data/sql/statement/batch-sql.js';
import { joinUri } from '../../data/storage/uri.js';
import type { Add } from '../../data/tables/delta/actions.js';
import type { Accelerator } from '../../kernels/accelerator/accelerator.js';
import { withThreshold } from '../../ml/core/decision.js';
import type { BinCounts } from '../../ml/drift/drift.js';
import type { Profile } from '../../ml/drift/profile.js';
import type { Notes } from '../../ml/features/notes.js';
import { Scorer } from '../../ml/pipeline/model/scorer.js';
import type { OutputFormat } from '../../spec/pipeline/outputs.js';
import type { ValueSettings } from '../../spec/pipeline/reading.js';
import type { TableRef } from '../etl/interface.js';
import { readModel } from '../read-model.js';
import type { ScoreRequest } from './interface.js';

export interface PlannedOutput {
  model?: ScoreRequest['models'][number];
  uri: string;
  /** What the model's columns are called in it. */
  names: string[];
  /** One file is joined from parts in the run's work folder. A folder or a table holds its own. */
  target: { format: FileFormat } | FolderWrite | DeltaWrite;
  /** Absent where the rows are written just as they are. */
  layout?: Layout;
}

export function formatOf({ target }: PlannedOutput): OutputFormat {
  return 'table' in target ? 'delta' : (target.format ?? 'parquet');
}

export interface ScorePlan {
  table: TableRef;
  outputs: PlannedOutput[];
  explain: boolean;
  threshold?: number;
  /** The pipeline's settings for the scored source. They override those that the model was trained with. */
  settings?: ValueSettings;
  escapeFormulas: boolean;
  warnings: string[];
  /** A folder of its own below the run's. */
  work: string;
  run: ScoreRequest['run'];
}

/** The summary that a scoring task writes after its output files. */
export interface PartitionReport {
  rows: number;
  /** For each output. */
  notes: Notes[];
  bins: BinCounts[];
  usedGpu?: boolean;
  /** For each output that has a layout, its files. */
  files?: WrittenFile[][];
}

export type WrittenFile = StagedPart | Add;

export function reportUri(plan: ScorePlan, partition: number): string {
  return joinUri(plan.work, `${partition}.json`);
}

/** It is written before a commit reads the reports. From then on the files that they name may be in a table. */
export function commitMarkerUri(plan: ScorePlan): string {
  return joinUri(plan.work, 'committing');
}

export function filePartUri(plan: ScorePlan, output: number, partition: number): string {
  return joinUri(plan.work, `${partition}-${output}.part`);
}

export interface ReadyModel {
  scorer: Scorer;
  /** The accelerator of the task that first loaded the model. On a worker, that may be another task. */
  accelerator?: Accelerator;
  timeZone: string;
  profile?: Profile;
}

const MOST_JOBS_KEPT = 2;
const jobs = new Map<string, Promise<ReadyModel[]>>();

/** A process reads a job's models once, however many of its tasks it does. */
export function readyModels(
  { work, explain, threshold, settings, outputs }: ScorePlan,
  env: Environment,
  uris = outputs.flatMap(({ model }) => model?.uri ?? []),
): Promise<ReadyModel[]> {
  const ready = async (uri: string): Promise<ReadyModel> => {
    const saved = withThreshold((await readModel(env.storage, uri)).model, threshold);
    return {
      scorer: await Scorer.create(saved, { machine: env.machine, sql: duckDbBatchSql }, { explain, settings }),
      accelerator: env.machine.accelerator,
      timeZone: saved.timeZone,
      profile: saved.profile,
    };
  };
  if (uris.length === 0) return Promise.resolve([]);
  // A scorer keeps the machine that it was made with.
  const key = `${work} ${env.machine.isAlone}`;
  const known = jobs.get(key);
  if (known) return known;
  const models = Promise.all(uris.map(ready));
  models.catch(() => jobs.delete(key));
  jobs.set(key, models);
  for (const oldest of [...jobs.keys()].slice(0, -MOST_JOBS_KEPT)) jobs.delete(oldest);
  return models;
}
