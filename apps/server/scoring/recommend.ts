import { requireTop } from '../../../ml/pipeline/model/recommendations.js';
import { EmberlineError } from '../../../spec/errors.js';
import { didYouMean, formatCount, quoted } from '../../../spec/text/wording.js';
import type { Id, Model } from '../../library/types.js';
import type { ServerSettings } from '../context.js';
import { HttpError } from '../http-error.js';
import { parseBody } from '../json.js';

/** By the end of a route's path: the body's list of ids, and its other keys. */
const ROUTES = {
  recommend: { list: 'users', others: ['top', 'includeRated'] },
  similar: { list: 'items', others: ['top'] },
};

export type RankingRoute = keyof typeof ROUTES;
export const RANKING_ROUTES = Object.keys(ROUTES) as RankingRoute[];

/** The least that one listed item takes in an answer. */
const LEAST_ITEM_BYTES = '{"item":0,"prediction":0},'.length;

const badCall = (message: string): EmberlineError => new EmberlineError('BAD_CALL', message);

/** JSON.stringify cannot write a long integer. */
const idJson = (id: Id): string => (typeof id === 'bigint' ? String(id) : JSON.stringify(id));

/** Answers a request for recommendations or for similar items. `count` is how many ids it had. */
export async function answerRanking(
  model: Model,
  route: RankingRoute,
  body: Buffer,
  limits: ServerSettings['limits'],
): Promise<{ json: Buffer; count: number }> {
  const { list, others } = ROUTES[route];
  const { exact, rounded } = parseBody(body) as Record<'exact' | 'rounded', Record<string, unknown> | null>;
  const { [list]: given, top, includeRated = false } = exact ?? {};
  if (!Array.isArray(given)) throw badCall(`The body must be { "${list}": [id, ...] }, even for one id.`);
  const unknown = Object.keys(exact ?? {}).find((key) => key !== list && !others.includes(key));
  if (unknown !== undefined)
    throw badCall(`The body has an unknown key ${quoted(unknown)}.${didYouMean(unknown, others) || ' Remove it.'}`);
  if (typeof includeRated !== 'boolean') throw badCall('"includeRated" must be true or false.');
  const tooLarge = (limit: string): HttpError =>
    new HttpError(413, 'LIMIT', `${limit}. Send fewer at a time, or lower "top".`);
  const pastAnswerLimit = `The answer would pass the limit of ${formatCount(limits.answerBytes)} bytes (--max-answer)`;
  if (given.length > limits.rows) throw tooLarge(`The body has more than ${formatCount(limits.rows)} ${list}`);
  if (given.length * requireTop(top) * LEAST_ITEM_BYTES > limits.answerBytes) throw tooLarge(pastAnswerLimit);

  // A long integer was read as text, and goes back as the number that it was.
  const asRounded = rounded?.[list] as unknown[];
  const ids = given.map((id, at): Id => (typeof id === typeof asRounded[at] ? id : BigInt(id)));
  const warnings: string[] = [];
  const options = { top: requireTop(top), includeRated, onWarning: (warning: string) => warnings.push(warning) };
  const results = route === 'recommend' ? await model.recommend(ids, options) : await model.similarItems(ids, options);
  const lists = results.map(({ isKnown, items }, at) => {
    const entries = items.map(({ item, ...score }) => `{"item":${idJson(item)},${JSON.stringify(score).slice(1)}`);
    return `{"${list.slice(0, -1)}":${idJson(ids[at])},"isKnown":${isKnown},"items":[${entries}]}`;
  });
  const { name, version, digest } = model;
  const closing = warnings.length > 0 ? `,"warnings":${JSON.stringify(warnings)}}` : '}';
  const json = Buffer.from(`{"model":${JSON.stringify({ name, version, digest })},"results":[${lists}]${closing}`);
  if (json.length > limits.answerBytes) throw tooLarge(pastAnswerLimit);
  return { json, count: ids.length };
}
