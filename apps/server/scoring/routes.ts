import type { FastifyInstance } from 'fastify';
import { plural } from '../../../spec/wording.js';
import type { Context } from '../context.js';
import { Refusal } from '../refusal.js';
import { type Served, ServedModels } from './models.js';
import { readScoreRequest } from './request.js';

const JSON_TYPE = 'application/json; charset=utf-8';

type ByReference = { Params: { ref: string } };

export async function addScoring(app: FastifyInstance, context: Context): Promise<void> {
  const { limits } = context;
  const models = new ServedModels(context);
  for (const reference of context.preload) await models.get(reference);

  let queued = 0;
  const leave = (): void => void queued--;
  context.metrics.gauge('emberline_queued_requests', 'Scoring requests taken in and not yet answered.', () => queued);

  app.post<ByReference>(
    '/models/:ref/score',
    {
      config: { role: 'scoring' },
      onRequest(_request, reply, done) {
        if (queued >= limits.queue) {
          return done(
            new Refusal(429, 'LIMIT', `The queue is full, at ${plural(limits.queue, 'request')}. Try again shortly.`),
          );
        }
        queued++;
        reply.raw.on('close', leave);
        done();
      },
    },
    (request, reply) => {
      // Scoring waits until every socket has been read. Otherwise a backlog would stand, uncounted, in the kernel.
      setImmediate(async () => {
        try {
          const served = models.get(request.params.ref);
          const json = await answer(served instanceof Promise ? await served : served, request.body, limits.rows);
          reply.header('content-type', JSON_TYPE).send(json);
        } catch (error) {
          reply.send(error);
        }
      });
    },
  );

  app.get<ByReference>('/models/:ref', { config: { role: 'scoring' } }, async (request) => {
    const { name, version, digest, type, inputs, classes } = (await models.get(request.params.ref)).model;
    return { name, version, digest, type, inputs, classes };
  });
}

async function answer({ model, identityJson, countRows }: Served, body: unknown, mostRows: number): Promise<string> {
  const { rows, explain, keptJson } = readScoreRequest(body, mostRows);
  const warnings: string[] = [];
  const predictions = await model.predict(rows, { explain, onWarning: (warning) => warnings.push(warning) });
  let json = `{"model":${identityJson},"predictions":[`;
  for (let row = 0; row < predictions.length; row++) {
    json += `${row === 0 ? '{' : ',{'}${keptJson(row)}${JSON.stringify(predictions[row]).slice(1)}`;
  }
  countRows(rows.length);
  return warnings.length === 0 ? `${json}]}` : `${json}],"warnings":${JSON.stringify(warnings)}}`;
}
