import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { createStorage } from '../../data/storage/create-storage.js';
import { EmberlineError, messageOf } from '../../spec/errors.js';
import { quoted } from '../../spec/text/wording.js';
import { addBatches } from './batches/routes.js';
import type { ServerContext, ServerSettings } from './context.js';
import { errorResponse } from './http-error.js';
import { isLoopback } from './keys.js';
import { ServerMetrics } from './metrics.js';
import { addPages, sendPage, wantsPage } from './pages.js';
import { addScoring } from './scoring/routes.js';

/** A caller that sends slowly holds a place in the queue for no longer. */
const REQUEST_TIMEOUT_MS = 30_000;
/** How often Node looks for such callers. By default it looks only every 30 seconds. */
const TIMEOUT_CHECK_MS = 500;
/** A model's name and alias, with every character escaped. */
const LONGEST_PARAMETER = 2048;

export interface Server {
  url: string;
  /** Stops being ready, lets requests and embedded batches end, and closes. */
  drain(): Promise<void>;
}

export async function startServer(settings: ServerSettings): Promise<Server> {
  const { host, port, keys, log } = settings;
  if (keys.isEmpty && !isLoopback(host)) {
    throw new EmberlineError(
      'BAD_CALL',
      `Other machines could reach ${host}, so the server needs a key. Set EMBERLINE_API_KEY, or leave --host out.`,
    );
  }
  if (keys.hasShortKey) log('Warning: a key is short enough to guess. Make one with: openssl rand -hex 32');
  const context: ServerContext = {
    ...settings,
    storage: createStorage(),
    metrics: new ServerMetrics(),
    isDraining: false,
  };
  const app = createApp(context);
  addOperations(app, context);
  await addScoring(app, context);
  const runner = await addBatches(app, context);
  addPages(app, context);
  await app.listen({ host, port }).catch((error: unknown) => {
    throw new EmberlineError(
      'BAD_CALL',
      `The server cannot listen: ${messageOf(error)}. Give another --port or --host.`,
    );
  });

  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`,
    async drain() {
      context.isDraining = true;
      const { delayMs, timeoutMs } = settings.drain;
      await sleep(delayMs);
      const overdue = sleep(timeoutMs, undefined, { ref: false });
      void overdue.then(() => app.server.closeAllConnections());
      await Promise.all([app.close(), runner.drain(overdue)]);
    },
  };
}

function createApp(context: ServerContext): FastifyInstance {
  const { keys, limits, metrics } = context;
  function refuse(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
    const { status, code, message } = errorResponse(error, request.routeOptions.bodyLimit ?? limits.bodyBytes);
    if (status >= 500) {
      const cause = error instanceof EmberlineError ? error.message : inspect(error);
      context.log(`${request.method} ${request.routeOptions.url} failed: ${cause} [${code}]`);
    }
    if (status === 401) reply.header('www-authenticate', 'Basic realm="emberline", charset="UTF-8"');
    if (status === 429 || status === 503) reply.header('retry-after', '1');
    if (status !== 401 && wantsPage(request)) {
      const shown = request.is404 ? `Nothing is at ${quoted(request.url)}.` : message;
      sendPage(reply.code(status), { page: 'problem', status, message: shown }).catch(() => reply.send(shown));
      return;
    }
    // Livy's clients look for `msg`.
    const livy = /^(\/livy)?\/batches/.test(request.url) ? { msg: message } : {};
    reply
      .code(status)
      .type('application/json')
      .send({ error: { code, message }, ...livy });
  }

  const app = Fastify({
    bodyLimit: limits.bodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    // Node gives the body the longer of the two timeouts, and the one for headers is 60 seconds by default.
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: TIMEOUT_CHECK_MS },
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: LONGEST_PARAMETER },
    frameworkErrors: refuse,
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(['application/json'], { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.setErrorHandler(refuse);
  app.setNotFoundHandler(({ method, url }) => {
    throw new EmberlineError('NOT_FOUND', `There is no route ${method} ${quoted(url)}. /openapi.json lists them.`);
  });
  app.addHook('onRequest', (request, _reply, done) => {
    done(keys.refusalOf(request.raw, request.is404 ? 'scoring' : (request.routeOptions.config.role ?? 'jobs')));
  });
  app.addHook('onSend', (_request, reply, _payload, done) => {
    // The caller then takes its next request elsewhere, and not to a socket that is about to close.
    if (context.isDraining) reply.header('connection', 'close');
    done();
  });
  app.addHook('onResponse', (request, reply, done) => {
    const route = `${request.method} ${request.routeOptions.url ?? 'unknown'}`;
    metrics.requests.observe({ route, status: reply.statusCode }, reply.elapsedTime / 1000);
    done();
  });
  return app;
}

function addOperations(app: FastifyInstance, context: ServerContext): void {
  const open = { config: { role: 'anyone' } } as const;
  app.get('/healthz', open, async () => ({ status: 'ok' }));
  app.get('/readyz', open, async (_request, reply) => {
    reply.code(context.isDraining ? 503 : 200);
    return { status: context.isDraining ? 'draining' : 'ready' };
  });
  app.get('/openapi.json', open, async () => (await import('./openapi.js')).openApi(context.limits));
  app.get('/metrics', { config: { role: 'scoring' } }, (_request, reply) => {
    reply.type(context.metrics.registry.contentType);
    return context.metrics.registry.metrics();
  });
}
