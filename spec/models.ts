import { z } from 'zod';
import { linearSchemas } from './linear.js';

export const modelSchema = z.discriminatedUnion('type', [...linearSchemas]);

export type ModelSpec = z.output<typeof modelSchema>;

export const MODEL_TYPES = modelSchema.options.map((option) => option.shape.type.value);
