import type { Pipeline } from '../pipeline/index.js';
import type { TableFormat } from '../pipeline/source.js';
import type { Importance, RunResult } from './result.js';

export interface RecordedError {
  code: string;
  message: string;
}

export interface ProcessId {
  machine: string;
  pid: number;
}

/** A run's status, log and partial result, as its workflow reports them. */
export interface RunState extends Partial<Omit<RunResult, 'status' | 'record'>> {
  runId: string;
  status: 'running' | 'succeeded' | 'failed' | 'cancelled';
  startedAt: string;
  endedAt?: string;
  /** Present when it ran on Temporal. */
  workflowId?: string;
  /** Where to ask whether the run is still going. The address is left out if the server needs TLS or a key. */
  temporal?: { address?: string; namespace: string };
  pipeline: Pipeline;
  log: string[];
  error?: RecordedError;
}

/** A Delta or Iceberg table, and the version or snapshot id at which a run read it. */
export interface TableRead {
  uri: string;
  format: TableFormat;
  version: string;
}

export function versionName({ format, version }: Omit<TableRead, 'uri'>): string {
  return `${format === 'delta' ? 'Delta version' : 'Iceberg snapshot'} ${version}`;
}

/** runs/<id>/run.json, as docs/store.md describes it. */
export interface RunRecord extends RunState {
  formatVersion: 1;
  /** The time that the run was for. */
  time: string;
  /** Present while an embedded run is going. */
  process?: ProcessId;
  inputs?: { uri: string; bytes: number; version: string }[];
  tables?: TableRead[];
  classes?: (string | number | boolean)[];
  confusion?: number[][];
  roc?: unknown;
  lossCurve?: { train: number[]; validation: number[] };
  importances?: Importance[];
  /** The model's settings as it was trained: after tuning, and with those that `auto` chose. */
  modelSettings?: Pipeline['model'];
}
