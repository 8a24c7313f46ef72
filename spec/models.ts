import { z } from 'zod';
import { linearSchemas } from './linear.js';
import { treeSchemas } from './trees.js';

export const modelSchema = z.discriminatedUnion('type', [...linearSchemas, ...treeSchemas]);

export type ModelSpec = z.output<typeof modelSchema>;

export const MODEL_TYPES = modelSchema.options.map((option) => option.shape.type.value);
