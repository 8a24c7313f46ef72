import type { FastifyReply } from 'fastify';
import type { Prediction } from '../../library/types.js';
import type { Served, ServedModels } from './models.js';
import { readScoreRequest, type ScoreRequest } from './request.js';

/** Past this, scoring more rows at once saves little, and only keeps the first caller waiting. */
const GROUP_ROWS = 256;

interface Waiting {
  body: unknown;
  reply: FastifyReply;
}

interface Asked extends ScoreRequest {
  reply: FastifyReply;
}

/**
 * Requests wait here until the event loop has read every socket, and no longer. A backlog is then counted, where it
 * would otherwise stand in the kernel, and is scored together: a row's score is the same in any batch, at far less cost.
 */
export class ScoringQueue {
  private readonly waiting = new Map<string, Waiting[]>();

  constructor(
    private readonly models: ServedModels,
    private readonly mostRows: number,
  ) {}

  add(reference: string, request: Waiting): void {
    const others = this.waiting.get(reference);
    if (others) others.push(request);
    else {
      const requests = [request];
      this.waiting.set(reference, requests);
      setImmediate(() => {
        this.waiting.delete(reference);
        this.answerAll(reference, requests).catch((error: unknown) => {
          for (const { reply } of requests) if (!reply.sent) reply.send(error);
        });
      });
    }
  }

  private async answerAll(reference: string, requests: Waiting[]): Promise<void> {
    const served = await this.models.get(reference);
    let group: Asked[] = [];
    let rows = 0;
    for (const { body, reply } of requests) {
      const asked = this.read(body, reply);
      if (!asked) continue;
      if (asked.explain) await answerAlone(served, asked);
      else {
        group.push(asked);
        rows += asked.rows.length;
        if (rows < GROUP_ROWS) continue;
        await answerTogether(served, group);
        [group, rows] = [[], 0];
      }
    }
    await answerTogether(served, group);
  }

  private read(body: unknown, reply: FastifyReply): Asked | undefined {
    try {
      const { rows, explain, kept } = readScoreRequest(body, this.mostRows);
      return { rows, explain, kept, reply };
    } catch (error) {
      reply.send(error);
      return undefined;
    }
  }
}

async function answerTogether(served: Served, group: Asked[]): Promise<void> {
  const rows: object[] = [];
  for (const asked of group) for (const row of asked.rows) rows.push(row);
  let isWarned = false;
  const onWarning = (): void => {
    isWarned = true;
  };
  const predictions = group.length > 1 && (await served.model.predict(rows, { onWarning }).catch(() => undefined));
  // A fault or a warning quotes a row, and belongs to that row's caller alone.
  if (!predictions || isWarned) {
    for (const asked of group) await answerAlone(served, asked);
    return;
  }
  served.countRows(rows.length);
  const answers = group.map((asked) => answerJson(served, asked, predictions.splice(0, asked.rows.length), []));
  for (const [at, { reply }] of group.entries()) send(reply, answers[at]);
}

async function answerAlone(served: Served, asked: Asked): Promise<void> {
  const { rows, explain, reply } = asked;
  const warnings: string[] = [];
  try {
    const predictions = await served.model.predict(rows, { explain, onWarning: (warning) => warnings.push(warning) });
    served.countRows(rows.length);
    send(reply, answerJson(served, asked, predictions, warnings));
  } catch (error) {
    reply.send(error);
  }
}

/** Put together as text, since JSON.stringify cannot write a long integer. */
function answerJson({ identityJson }: Served, { kept }: Asked, predictions: Prediction[], warnings: string[]): string {
  let json = `{"model":${identityJson},"predictions":[`;
  for (let row = 0; row < predictions.length; row++) {
    json += `${row === 0 ? '{' : ',{'}${kept[row]}${JSON.stringify(predictions[row]).slice(1)}`;
  }
  return warnings.length === 0 ? `${json}]}` : `${json}],"warnings":${JSON.stringify(warnings)}}`;
}

function send(reply: FastifyReply, json: string): void {
  reply.header('content-type', 'application/json; charset=utf-8').send(json);
}
