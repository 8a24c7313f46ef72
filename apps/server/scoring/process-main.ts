// The program of a scoring process. It holds models and answers the calls in messages.ts.

import { readModelFiles } from '../../../data/registry/model-folder.js';
import { createStorage } from '../../../data/storage/create-storage.js';
import type { Model } from '../../library/types.js';
import type { ServerSettings } from '../context.js';
import { type FromProcess, type ProcessCall, serializeError, type ToProcess } from './messages.js';
import { openModel } from './open-model.js';
import { answerRanking } from './recommend.js';
import { readScoreRequest } from './request.js';
import type { ResponseWriter } from './response-writer.js';

const models = new Map<string, { model: Model; writer: ResponseWriter; limits: ServerSettings['limits'] }>();
/** The calls that are under way and have not been cancelled. */
const wanted = new Set<number>();

/** Waiting for each message to leave keeps the pieces of a large answer from piling up here. */
function send(message: FromProcess): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

async function resultOf({ id, name, given }: ProcessCall): Promise<unknown> {
  if (name === 'load') {
    const { key, version, files, limits } = given;
    const content = files ?? (await readModelFiles(createStorage(), version.uri));
    const { model, summary, writer } = await openModel(version, content, limits.answerBytes);
    models.set(key, { model, writer, limits });
    return summary;
  }
  const loaded = models.get(given.key);
  if (!loaded) throw new Error(`${given.key} is not loaded.`);
  const { model, writer, limits } = loaded;
  if (name === 'answerRanking') {
    const { json, count } = await answerRanking(model, given.route, given.body, limits);
    await send({ id, piece: json });
    return count;
  }
  if (name === 'answerTogether') {
    const outcomes = await writer.answerTogether(given.bodies.map((body) => readScoreRequest(body, limits.rows)));
    return outcomes.map((outcome) => (typeof outcome === 'string' ? outcome : serializeError(outcome)));
  }
  const request = readScoreRequest(given.body, limits.rows);
  for await (const piece of writer.answerInPieces(request)) {
    if (!wanted.has(id)) return 0;
    await send({ id, piece });
  }
  return request.rows.length;
}

process.on('message', async (message: ToProcess) => {
  const { id } = message;
  if (message.name !== 'cancel') {
    wanted.add(id);
    await resultOf(message).then(
      (result) => send({ id, result }),
      (error: unknown) => send({ id, fault: serializeError(error) }),
    );
  }
  wanted.delete(id);
});

// Ctrl-C reaches the whole process group, but the server still needs this process while it drains.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
process.on('disconnect', () => process.exit());
