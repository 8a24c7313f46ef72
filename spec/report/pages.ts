// The data that a page carries as JSON, and that apps/report draws in the browser.

import type { RunRecord } from '../run/record.js';
import type { Importance, Metrics } from '../run/result.js';
import type { Chart, TableSummary } from './charts.js';
import type { ClusterReport } from './clusters.js';
import type { ClassCurves, Coefficients, Residuals, Uncalibrated } from './diagnostics.js';
import type { Inspection } from './inspection.js';

export interface Files {
  count: number;
  bytes: number;
  first: { uri: string; bytes: number }[];
}

export interface Rejection {
  file: string;
  row: number;
  line: number | null;
  column: string | null;
  value: string | null;
  reason: string;
}

/** It has none of the pipeline's SQL, whose literals may be salts or keys. */
export interface RunPage
  extends Omit<RunRecord, 'formatVersion' | 'pipeline' | 'inputs' | 'log' | 'roc' | 'modelSettings'> {
  page: 'run';
  name: string;
  /** Those that the model was trained with, after tuning. */
  settings: Record<string, unknown>;
  stages?: Record<string, unknown>[];
  /** The settings that a search chose: a model's by its key, and a stage's as "<place>.<key>". */
  tuned?: string[];
  /** Of its model's name, as they are now. Only a served page has them. */
  aliases?: HeldAlias[];
  inspection?: Inspection;
  words?: Importance[];
  label?: string;
  files?: Files;
  curves?: ClassCurves[];
  residuals?: Residuals;
  uncalibrated?: Uncalibrated;
  clusters?: ClusterReport;
  coefficients?: Coefficients;
  rejections?: Rejection[];
  plots?: Chart[];
}

export interface ExplorePage extends TableSummary {
  page: 'explore';
  name: string;
  files: Files;
  warnings: string[];
}

export interface HeldAlias {
  alias: string;
  version: number;
}

export interface ListedRun extends Pick<RunRecord, 'runId' | 'endedAt' | 'model' | 'metrics' | 'metricsOn'> {
  name: string;
  /** A damaged run is one whose record cannot be read. */
  status: RunRecord['status'] | 'damaged';
  startedAt?: string;
  /** The models that it scored with or measured, if it trained none. */
  used?: string[];
  /** Those that its model holds now. */
  aliases?: string[];
  /** The columns in which it found drift. */
  drifted?: string[];
}

export interface RunFilter {
  /** Words that a run's name, id, models or aliases must all hold. */
  q?: string;
  /** A status, `drifted` or `aliased`. */
  show?: string;
}

export interface RunsPage {
  page: 'runs';
  runs: ListedRun[];
  filter: RunFilter;
  total: number;
  /** The id before which the next page starts, where there is one. */
  older?: string;
}

export type ComparedRun = Pick<
  RunPage,
  | 'runId'
  | 'name'
  | 'status'
  | 'startedAt'
  | 'model'
  | 'label'
  | 'metrics'
  | 'metricsOn'
  | 'classes'
  | 'confusion'
  | 'curves'
  | 'lossCurve'
  | 'residuals'
>;

export interface Difference {
  name: string;
  /** For each run. Null where it has none. */
  values: (string | null)[];
  /** Whether the values are SQL or params, and so only say that they are there. */
  isHidden?: boolean;
}

export interface ComparePage {
  page: 'compare';
  runs: ComparedRun[];
  higherIsBetter: Record<string, boolean>;
  /** `count` includes the differences that are too many to list. */
  parts: { title: string; differences: Difference[]; count: number }[];
}

/** What the server shows a browser in place of an error's JSON. */
export interface ProblemPage {
  page: 'problem';
  status: number;
  message: string;
}

export interface ModelsPage {
  page: 'models';
  versions: {
    name: string;
    version: number;
    type?: string;
    createdAt?: string;
    metrics?: Metrics;
    metricsOn?: RunRecord['metricsOn'];
    /** The model's last scoring run that found drift, if that used this version. */
    drift?: { runId: string; columns: string[] };
    aliases: string[];
    tags: Record<string, string>;
    /** Why some of its records cannot be read. */
    damage?: string[];
    /** Present when a run of this store trained it. */
    runId?: string;
  }[];
}

/** `root` leads from a served page to the lists. A page in a file has none. */
export type ReportPage = (RunPage | ExplorePage | RunsPage | ModelsPage | ComparePage | ProblemPage) & {
  root?: string;
};
