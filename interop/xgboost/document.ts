// The parts of XGBoost's saved model that scoring needs. Its JSON and UBJSON files hold the same document.
import { z } from 'zod';
import { messageOf } from '../../spec/errors.js';
import { pathText, validate } from '../../spec/problems.js';
import type { ModelFile } from '../trees/imported-model.js';
import { parseUbjson } from './ubjson.js';

const listOf = <Item>(accepts: (item: unknown) => boolean, what: string) =>
  z.custom<Item[]>((list) => Array.isArray(list) && list.every(accepts), `must be a list of ${what}`);
const integers = listOf<number>(Number.isInteger, 'whole numbers');
/** Null stands for NaN. */
const floats = listOf<number | null>((item) => typeof item === 'number' || item === null, 'numbers');
/** Settings are saved as text. */
const count = z.string().regex(/^\d+$/, 'must be a count').transform(Number);

const treeSchema = z.object({
  tree_param: z.object({ size_leaf_vector: count.default(1) }),
  left_children: integers,
  right_children: integers,
  split_indices: integers,
  /** A split's threshold, or a leaf's value. */
  split_conditions: floats,
  default_left: listOf<number | boolean>((item) => [0, 1, false, true].includes(item as number), 'flags'),
  sum_hessian: floats.default([]),
  loss_changes: floats.default([]),
  split_type: integers.default([]),
  categories: integers.default([]),
  categories_nodes: integers.default([]),
  categories_segments: integers.default([]),
  categories_sizes: integers.default([]),
});
export type SavedTree = z.infer<typeof treeSchema>;

/** A feature's categories: whole numbers, or with `offsets` the bytes of texts. */
const encodingSchema = z.object({ offsets: integers.optional(), values: floats });
export type CategoryEncoding = z.infer<typeof encodingSchema>;

const forestSchema = z.object({
  gbtree_model_param: z.object({ num_trees: count, num_parallel_tree: count.default(1) }),
  trees: z.array(treeSchema),
  /** The class of each tree. */
  tree_info: integers,
  iteration_indptr: integers.optional(),
  cats: z.object({ enc: z.array(encodingSchema) }).optional(),
  weight_drop: floats.optional(),
});
export type SavedForest = z.infer<typeof forestSchema>;

const documentSchema = z.object({
  version: integers,
  learner: z.object({
    attributes: z.record(z.string(), z.string()).default({}),
    feature_names: z.array(z.string()).default([]),
    objective: z.object({ name: z.string() }),
    learner_model_param: z.object({
      base_score: z.string(),
      num_class: count,
      num_feature: count,
      num_target: count.default(1),
    }),
    gradient_booster: z.looseObject({ name: z.string(), weight_drop: floats.optional() }),
  }),
});
export type SavedDocument = z.infer<typeof documentSchema>;

/** XGBoost writes NaN and Infinity, which JSON does not allow. */
function parseLooseJson(text: string): unknown {
  const strict = { NaN: 'null', Infinity: '1e999' } as Record<string, string | undefined>;
  return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|Infinity/g, (token) => strict[token] ?? token));
}

/** `content` is JSON text, or the bytes of UBJSON. */
export function readDocument(content: string | Uint8Array, file: ModelFile): SavedDocument & { forest: SavedForest } {
  let parsed: unknown;
  try {
    parsed = typeof content === 'string' ? parseLooseJson(content) : parseUbjson(content);
  } catch (error) {
    throw file.damaged(typeof content === 'string' ? 'it is cut short or is not JSON' : messageOf(error));
  }
  const checked = <Value>(schema: z.ZodType<Value>, value: unknown): Value => {
    const result = validate(schema, value);
    if ('value' in result) return result.value;
    const [{ path, message }] = result.problems;
    throw file.damaged(`${pathText(path)} ${message.replace(/\.$/, '')}`);
  };
  const document = checked(documentSchema, parsed);
  const booster = document.learner.gradient_booster;
  if (booster.name !== 'gbtree' && booster.name !== 'dart') {
    throw file.unsupported(`the booster ${JSON.stringify(booster.name)}`, 'Train it with gbtree or dart.');
  }
  const { model } = checked(z.object({ model: forestSchema }), booster.name === 'dart' ? booster.gbtree : booster);
  // Before 3.4, the weights of DART's trees stood beside the model.
  return { ...document, forest: { ...model, weight_drop: booster.weight_drop ?? model.weight_drop } };
}
