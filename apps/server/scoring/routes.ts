import type { FastifyInstance, FastifyReply, RouteShorthandOptions } from 'fastify';
import { notARecommender } from '../../../ml/pipeline/model/recommendations.js';
import { plural } from '../../../spec/text/wording.js';
import type { ServerContext } from '../context.js';
import { HttpError } from '../http-error.js';
import { HeavyQueue } from './heavy-queue.js';
import { HeavyScorer } from './heavy-scorer.js';
import { ModelLoader } from './loader.js';
import { ModelMemory } from './memory.js';
import { ServedModels } from './models.js';
import { ScoringQueue } from './queue.js';
import { RANKING_ROUTES } from './recommend.js';

type ByReference = { Params: { ref: string } };
type WithBody = ByReference & { Body?: Buffer };

/** A longer request names so many users that it waits with the large batches. */
const SHORT_RANKING_BYTES = 1024;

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

  const admission: RouteShorthandOptions = {
    config: { role: 'scoring' },
    onRequest(_request, reply, done) {
      if (admitted.size >= limits.queue) {
        return done(
          new HttpError(429, 'LIMIT', `The queue is full, at ${plural(limits.queue, 'request')}. Try again shortly.`),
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
  };

  // MLflow's clients add /invocations to the URL that they are given.
  for (const action of ['score', 'invocations']) {
    app.post<WithBody>(`/models/:ref/${action}`, admission, ({ params, body = Buffer.alloc(0) }, reply) =>
      queue.add(params.ref, { body, reply }),
    );
  }

  // Each list reads all the items' factors, which is too slow for the event loop.
  for (const route of RANKING_ROUTES) {
    app.post<WithBody>(`/models/:ref/${route}`, admission, async ({ params, body = Buffer.alloc(0) }, reply) => {
      const served = await models.get(params.ref);
      if (!served.summary.recommends) throw notARecommender(served.summary.type);
      heavy.add(body.length > SHORT_RANKING_BYTES ? 'batch' : 'ranking', served, body, reply, route);
      return reply;
    });
  }

  app.get<ByReference>('/models/:ref', { config: { role: 'scoring' } }, async (request) => {
    return (await models.get(request.params.ref)).summary;
  });
}
