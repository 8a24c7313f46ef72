import type { FastifyInstance, FastifyReply } from 'fastify';
import { plural } from '../../../spec/text/wording.js';
import type { ServerContext } from '../context.js';
import { HttpError } from '../http-error.js';
import { HeavyQueue } from './heavy-queue.js';
import { HeavyScorer } from './heavy-scorer.js';
import { ModelLoader } from './loader.js';
import { ModelMemory } from './memory.js';
import { ServedModels } from './models.js';
import { ScoringQueue } from './queue.js';

type ByReference = { Params: { ref: string } };

export async function addScoring(app: FastifyInstance, context: ServerContext): Promise<void> {
  const { limits } = context;
  const memory = new ModelMemory(context.memoryBytes, context.log);
  context.metrics.gauge(
    'emberline_model_memory_bytes',
    'What loaded models count against --memory.',
    () => memory.bytes,
  );
  const models = new ServedModels(context, new ModelLoader(context, memory));
  for (const reference of context.preload) await models.get(reference);

  const heavy = new HeavyQueue(context, new HeavyScorer(context, memory));
  const queue = new ScoringQueue(models, heavy, limits.rows);
  const admitted = new Set<FastifyReply>();
  context.metrics.gauge(
    'emberline_queued_requests',
    'Scoring requests taken in and not yet answered.',
    () => admitted.size,
  );

  // MLflow's clients add /invocations to the URL that they are given.
  for (const action of ['score', 'invocations'])
    app.post<ByReference & { Body?: Buffer }>(
      `/models/:ref/${action}`,
      {
        config: { role: 'scoring' },
        onRequest(_request, reply, done) {
          if (admitted.size >= limits.queue) {
            return done(
              new HttpError(
                429,
                'LIMIT',
                `The queue is full, at ${plural(limits.queue, 'request')}. Try again shortly.`,
              ),
            );
          }
          admitted.add(reply);
          done();
        },
        // Even an abandoned request comes by here, while a response that waits behind another may never close.
        onSend(_request, reply, _payload, done) {
          admitted.delete(reply);
          done();
        },
      },
      ({ params, body = Buffer.alloc(0) }, reply) => queue.add(params.ref, { body, reply }),
    );

  app.get<ByReference>('/models/:ref', { config: { role: 'scoring' } }, async (request) => {
    return (await models.get(request.params.ref)).summary;
  });
}
