// What the server and its scoring processes send each other.

import { inspect } from 'node:util';
import type { ModelFiles } from '../../../data/registry/model-folder.js';
import type { ModelVersion } from '../../../data/registry/versions.js';
import { EmberlineError, type ErrorCode } from '../../../spec/errors.js';
import type { ServerSettings } from '../context.js';
import { HttpError } from '../http-error.js';
import type { ModelSummary } from './open-model.js';
import type { RankingRoute } from './recommend.js';

export interface ProcessCalls {
  /** Without `files`, the process reads them from the store. */
  load: {
    given: { key: string; version: ModelVersion; files?: ModelFiles; limits: ServerSettings['limits'] };
    result: ModelSummary;
  };
  answerTogether: { given: { key: string; bodies: Buffer[] }; result: (string | SerializedError)[] };
  /** The answer comes as one piece. The result is the number of ids. */
  answerRanking: { given: { key: string; route: RankingRoute; body: Buffer }; result: number };
  /** The answer comes in messages of its own. The result is the number of rows. */
  answerInPieces: { given: { key: string; body: Buffer }; result: number };
}

export type ProcessCall = {
  [Name in keyof ProcessCalls]: { id: number; name: Name; given: ProcessCalls[Name]['given'] };
}[keyof ProcessCalls];
export type ToProcess = ProcessCall | { id: number; name: 'cancel' };
export type FromProcess = { id: number } & ({ piece: Buffer } | { result: unknown } | { fault: SerializedError });

/** An error as plain data, since its class and code would be lost between processes. */
export interface SerializedError {
  message: string;
  code?: ErrorCode;
  status?: number;
}

export function serializeError(error: unknown): SerializedError {
  if (!(error instanceof EmberlineError)) return { message: inspect(error) };
  return { message: error.message, code: error.code, status: error instanceof HttpError ? error.status : undefined };
}

export function deserializeError({ message, code, status }: SerializedError): Error {
  if (!code) return new Error(message);
  return status ? new HttpError(status, code, message) : new EmberlineError(code, message);
}
