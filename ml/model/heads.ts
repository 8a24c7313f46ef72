import { z } from 'zod';
import type { VectorField } from '../../data/batch/field.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import { type LinearHead, linearHeadSchema } from '../linear/head.js';
import { linearScorer } from '../linear/scorer.js';
import type { HeadScorer } from './head.js';

export type Head = LinearHead;

export const headSchema: z.ZodType<Head> = z.discriminatedUnion('type', [linearHeadSchema]);

export function headScorer(head: Head, features: VectorField, _machine: Machine): HeadScorer {
  return linearScorer(head, features);
}
