import { createRequire } from 'node:module';
import { z } from 'zod';
import { MOST_TOP } from '../../spec/models/als.js';
import { submissionSchema } from './batches/submission.js';
import type { ServerSettings } from './context.js';
import { MLFLOW_BODY_KEYS } from './scoring/mlflow-body.js';

const { version } = createRequire(import.meta.url)('emberline/package.json') as { version: string };

const lines = z.array(z.string());
const label = z.union([z.string(), z.number(), z.boolean()]);
const identity = z.object({ name: z.string(), version: z.int(), digest: z.string() });
const explanation = z.object({
  base: z.number(),
  contributions: z.record(z.string(), z.number()),
  words: z.record(z.string(), z.array(z.object({ word: z.string(), contribution: z.number() }))).optional(),
});
const state = z.enum(['starting', 'running', 'success', 'dead', 'killed', 'error']);
const status = z.object({ status: z.string() });

const scores = z.object({
  model: identity,
  predictions: z.array(
    z.looseObject({
      prediction: label.nullable().describe('Null for a row that a stage skipped.'),
      prediction_lower: z.number().optional().describe('From a regressor that has an interval.'),
      prediction_upper: z.number().optional(),
      probability: z.record(z.string(), z.number()).nullish(),
      rawPrediction: z
        .record(z.string(), z.number())
        .nullish()
        .describe('From a LinearSVC, or with `rawPredictionCol`.'),
      linkPrediction: z.number().nullish().describe('With `linkPredictionCol`.'),
      label: z.string().nullish().describe('From a Spark pipeline that ends in IndexToString.'),
      explanation: explanation.nullish(),
      explanations: z.record(z.string(), explanation).nullish(),
    }),
  ),
  warnings: lines.optional(),
});

const mlflowBody = z.union(
  MLFLOW_BODY_KEYS.map((key) => z.object({ [key]: z.unknown(), params: z.record(z.string(), z.unknown()).optional() })),
);

const batch = z.object({
  id: z.int(),
  name: z.string().nullable(),
  owner: z.null(),
  proxyUser: z.string().nullable(),
  state,
  appId: z.string().nullable().describe("The run's id."),
  appInfo: z.object({ driverLogUrl: z.null(), sparkUiUrl: z.null() }),
  log: lines.describe('The last 10 lines.'),
});

const FAULTS = {
  400: 'The request is wrong. The message says where.',
  401: 'The key is missing or wrong.',
  403: 'The key or the job may not go there.',
  404: 'There is no such model or batch.',
  413: 'The body is too large or has too many rows, or the answer would be too large.',
  429: 'The server is full. Try again.',
  503: 'The server is stopping, has too many models to load, or cannot reach its store or Temporal.',
};

function json(schema: z.ZodType): object {
  const { $schema: _, ...plain } = z.toJSONSchema(schema, { io: 'input' });
  return { 'application/json': { schema: plain } };
}

function operation(
  summary: string,
  answer: z.ZodType,
  faults: (keyof typeof FAULTS)[],
  more: object = {},
  success = 200,
): object {
  const fault = { 'application/json': { schema: { $ref: '#/components/schemas/Fault' } } };
  const responses = Object.fromEntries(faults.map((code) => [code, { description: FAULTS[code], content: fault }]));
  return { summary, responses: { [success]: { description: summary, content: json(answer) }, ...responses }, ...more };
}

const body = (schema: z.ZodType): object => ({ requestBody: { required: true, content: json(schema) } });
const inPath = (name: string, description: string): object[] => [
  { name, in: 'path', required: true, description, schema: { type: 'string' } },
];
const paged = { parameters: ['from', 'size'].map((name) => ({ name, in: 'query', schema: { type: 'integer' } })) };

function batchPaths(prefix: string): object {
  const parameters = inPath('id', "A batch's id or name.");
  const list = z.object({ from: z.int(), total: z.int(), sessions: z.array(batch) });
  const log = z.object({ id: z.int(), from: z.int(), total: z.int(), log: lines });
  return {
    [prefix]: {
      post: operation('Submit a batch', batch, [400, 401, 403, 413, 429, 503], body(submissionSchema), 201),
      get: operation('List the batches', list, [400, 401, 403], paged),
    },
    [`${prefix}/{id}`]: {
      parameters,
      get: operation('Describe a batch', batch, [401, 403, 404]),
      delete: operation('Kill a batch and forget it', z.object({ msg: z.literal('deleted') }), [401, 403, 404]),
    },
    [`${prefix}/{id}/state`]: {
      parameters,
      get: operation("Get a batch's state", z.object({ id: z.int(), state }), [401, 403, 404]),
    },
    [`${prefix}/{id}/log`]: { parameters, get: operation("Read a batch's log", log, [400, 401, 403, 404], paged) },
  };
}

function rankingPaths(parameters: object[], mostIds: number): object {
  const id = z.union([z.string(), z.number()]);
  const ids = z.array(id).max(mostIds);
  const top = z.int().min(1).max(MOST_TOP).optional().describe('How many items a list has at most. Default: 10.');
  const answer = (subject: string, score: z.ZodRawShape): z.ZodType => {
    const result = z.object({ [subject]: id, isKnown: z.boolean(), items: z.array(z.object({ item: id, ...score })) });
    return z.object({ model: identity, results: z.array(result), warnings: lines.optional() });
  };
  const post = (summary: string, answers: z.ZodType, request: z.ZodRawShape): object => ({
    parameters,
    post: operation(summary, answers, [400, 401, 404, 413, 429, 503], body(z.strictObject({ ...request, top }))),
  });
  const prediction = z.number().nullable().describe('Null for an unknown user, who gets the most popular items.');
  return {
    '/models/{ref}/recommend': post("List users' best items", answer('user', { prediction }), {
      users: ids,
      includeRated: z.boolean().optional(),
    }),
    '/models/{ref}/similar': post('List similar items', answer('item', { similarity: z.number() }), { items: ids }),
  };
}

function page(summary: string, faults: Record<number, { description: string }> = {}): object {
  const html = { description: 'A page for people', content: { 'text/html': {} } };
  return { get: { summary, responses: { 200: html, ...faults, 404: { description: 'There is no such run.' } } } };
}

export function openApi(limits: ServerSettings['limits']): object {
  const parameters = inPath('ref', '`name`, `name@3` or `name@alias`.');
  const rows = z.strictObject({
    rows: z.array(z.record(z.string(), z.unknown())).max(limits.rows).describe('Raw values, by column.'),
    keep: lines.optional().describe('Columns to give back with each prediction. Default: `id`, where a row has it.'),
    explain: z.boolean().optional().describe("Adds each column's contribution to each prediction."),
    threshold: z.number().min(0).max(1).optional().describe('Predicts the positive class from this probability on.'),
  });
  const model = identity.extend({
    type: z.string(),
    inputs: lines,
    recommends: z.literal(true).optional(),
    classes: z.array(label).optional(),
    positiveLabel: label.optional(),
    threshold: z.number().optional(),
  });
  const fault = z.toJSONSchema(z.looseObject({ error: z.object({ code: z.string(), message: z.string() }) }));
  const open = { security: [] };
  const metrics = { 200: { description: "Prometheus's text format", content: { 'text/plain': {} } } };
  return {
    openapi: '3.1.0',
    info: { title: 'Emberline', version },
    security: [{ bearer: [] }, { basic: [] }],
    components: {
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' }, basic: { type: 'http', scheme: 'basic' } },
      schemas: { Fault: fault },
    },
    paths: {
      '/models/{ref}/score': {
        parameters,
        post: operation('Score rows', scores, [400, 401, 404, 413, 429, 503], body(rows)),
      },
      '/models/{ref}/invocations': {
        parameters,
        post: operation(
          "Score rows in one of MLflow's bodies",
          scores,
          [400, 401, 404, 413, 429, 503],
          body(mlflowBody),
        ),
      },
      ...rankingPaths(parameters, limits.rows),
      '/models/{ref}': { parameters, get: operation('Describe a model', model, [400, 401, 404, 503]) },
      ...batchPaths('/batches'),
      ...batchPaths('/livy/batches'),
      '/ui/runs': page('List the runs'),
      '/ui/runs/{id}': { parameters: inPath('id', "A run's id."), ...page("Show a run's report") },
      '/ui/compare': page('Compare the two runs whose ids are in `a` and `b`', {
        400: { description: 'An id is missing.' },
      }),
      '/ui/models': page('List the models'),
      '/healthz': { get: operation('Say that the server is alive', status, [], open) },
      '/readyz': { get: operation('Say whether it wants requests: 503 while it drains', status, [], open) },
      '/metrics': { get: { summary: 'Give metrics', responses: metrics } },
    },
  };
}
