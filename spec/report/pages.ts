// The data that a page carries as JSON, and that apps/report draws in the browser.

import type { RunRecord } from '../run/record.js';
import type { Metrics } from '../run/result.js';
import type { Chart, TableSummary } from './charts.js';
import type { ClusterReport } from './clusters.js';
import type { ClassCurves, Coefficients, Residuals, Uncalibrated } from './diagnostics.js';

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
export interface RunPage extends Omit<RunRecord, 'formatVersion' | 'pipeline' | 'inputs' | 'log' | 'roc'> {
  page: 'run';
  name: string;
  settings: Record<string, unknown>;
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

export interface RunsPage {
  page: 'runs';
  runs: (Pick<RunRecord, 'runId' | 'endedAt' | 'model' | 'metrics'> & {
    name: string;
    /** A damaged run is one whose record cannot be read. */
    status: RunRecord['status'] | 'damaged';
    startedAt?: string;
  })[];
  total: number;
  /** The id before which the next page starts, where there is one. */
  older?: string;
}

export interface ModelsPage {
  page: 'models';
  versions: {
    name: string;
    version: number;
    type?: string;
    createdAt?: string;
    metrics?: Metrics;
    aliases: string[];
    tags: Record<string, string>;
    /** Why some of its records cannot be read. */
    damage?: string[];
    /** Present when a run of this store trained it. */
    runId?: string;
  }[];
}

/** `root` leads from a served page to the lists. A page in a file has none. */
export type ReportPage = (RunPage | ExplorePage | RunsPage | ModelsPage) & { root?: string };
