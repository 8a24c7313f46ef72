import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { readRecord, reportUri } from '../../data/history/records.js';
import { comparePage } from '../../data/report/compare-page.js';
import { contentSecurityPolicy, htmlOf, pageIn } from '../../data/report/html.js';
import { storedRunPage } from '../../data/report/run-page.js';
import { readIfExists } from '../../data/storage/read-if-exists.js';
import { EmberlineError } from '../../spec/errors.js';
import type { ReportPage } from '../../spec/report/pages.js';
import type { RunRecord } from '../../spec/run/record.js';
import { quoted } from '../../spec/text/wording.js';
import type { ServerContext } from './context.js';
import { aliasesNow, modelsPage, runsPage } from './lists.js';

type PageRequest = FastifyRequest<{
  Params: { id: string };
  Querystring: Record<string, string | string[] | undefined>;
}>;

/** A key that is given twice counts by its first value. */
const single = (value?: string | string[]): string | undefined => [value].flat()[0];

async function requireRun({ storage, store }: ServerContext, id: string): Promise<RunRecord> {
  const record = await readRecord(storage, { store, id });
  if (record) return record;
  throw new EmberlineError('NOT_FOUND', `There is no run ${quoted(id)}.`);
}

async function runPage(context: ServerContext, id: string): Promise<ReportPage> {
  const { storage, store } = context;
  let record: RunRecord;
  try {
    record = await requireRun(context, id);
  } catch (error) {
    // The report may be whole though the record is lost or damaged.
    const uri = reportUri({ store, id });
    const report = await readIfExists(storage, uri);
    if (report) return pageIn(report, uri);
    throw error;
  }
  const aliases = record.model && (await aliasesNow(context, record.model.name));
  return { ...(await storedRunPage(storage, store, record)), aliases };
}

async function comparison(context: ServerContext, ids: (string | undefined)[]): Promise<ReportPage> {
  if (ids.some((id) => !id)) throw new EmberlineError('BAD_CALL', 'Choose two runs to compare in the list of runs.');
  const records = await Promise.all(ids.map((id) => requireRun(context, id as string)));
  return comparePage(context.storage, context.store, records);
}

/** Whether a failure should be answered with a page, for a person, and not with JSON. */
export function wantsPage({ method, url, headers }: FastifyRequest): boolean {
  return method === 'GET' && (/^\/ui([/?]|$)/.test(url) || (headers.accept ?? '').startsWith('text/html'));
}

/** Its links are relative, so that they work behind a proxy that adds a prefix. */
export async function sendPage(reply: FastifyReply, page: ReportPage): Promise<FastifyReply> {
  const depth = reply.request.url.split('?')[0].split('/').length - 2;
  const html = await htmlOf({ ...page, root: `${'../'.repeat(depth)}ui/` });
  reply.type('text/html; charset=utf-8').headers({
    'content-security-policy': `${await contentSecurityPolicy()}; frame-ancestors 'none'`,
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
  });
  return reply.send(html);
}

export function addPages(app: FastifyInstance, context: ServerContext): void {
  const eitherKey = { config: { role: 'scoring' } } as const;
  function add(path: string, pageOf: (request: PageRequest) => Promise<ReportPage>): void {
    app.get(`/ui/${path}`, eitherKey, async (request, reply) => sendPage(reply, await pageOf(request as PageRequest)));
  }
  add('runs', ({ query }) => runsPage(context, { q: single(query.q), show: single(query.show) }, single(query.before)));
  add('runs/:id', ({ params }) => runPage(context, params.id));
  add('compare', ({ query }) => comparison(context, [single(query.a), single(query.b)]));
  add('models', () => modelsPage(context));
  app.get('/', eitherKey, (_request, reply) => reply.redirect('ui/runs'));
  app.get('/ui', eitherKey, ({ url }, reply) => reply.redirect(url.split('?')[0].endsWith('/') ? 'runs' : 'ui/runs'));
}
