import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { plural } from '../../../spec/text/wording.js';
import type { ServerContext } from '../context.js';
import { callerGone, HttpError } from '../http-error.js';
import type { HeavyScorer } from './heavy-scorer.js';
import type { ServedModel } from './loader.js';
import type { RankingRoute } from './recommend.js';

/** When unread answers hold up other requests, a caller gets this long to read its own. */
const READ_TIMEOUT_MS = 30_000;
const READ_CHECK_MS = 20;

/** Each kind has its own queue, so that neither a batch nor one explained row waits for a long explanation. */
export type HeavyKind = 'batch' | 'long-explanation' | 'short-explanation' | 'ranking';

interface HeavyRequest {
  served: ServedModel;
  body: Buffer;
  reply: FastifyReply;
  gone: AbortSignal;
  route?: RankingRoute;
}

/** Bounded queues of the requests that are too slow for the event loop. The first of each queue is being scored. */
export class HeavyQueue {
  private readonly queues: Record<HeavyKind, Set<HeavyRequest>> = {
    batch: new Set(),
    'long-explanation': new Set(),
    'short-explanation': new Set(),
    ranking: new Set(),
  };
  private readonly unread = new Set<{ bytes: number; since: number; socket: Socket }>();

  constructor(
    private readonly context: ServerContext,
    private readonly scorer: HeavyScorer,
  ) {
    context.metrics.gauge('emberline_heavy_requests', 'Heavy requests that are waiting or being scored.', () =>
      Object.values(this.queues).reduce((sum, queue) => sum + queue.size, 0),
    );
  }

  /** Throws if the queue is full. */
  add(kind: HeavyKind, served: ServedModel, body: Buffer, reply: FastifyReply, route?: RankingRoute): void {
    const { limits } = this.context;
    const queue = this.queues[kind];
    const most = kind === 'short-explanation' || kind === 'ranking' ? Math.ceil(limits.queue / 2) : limits.heavy;
    if (queue.size >= most) {
      const what = kind === 'batch' ? 'large batches' : kind === 'ranking' ? 'recommendations' : 'explanations';
      throw new HttpError(
        429,
        'LIMIT',
        `The queue of ${what} is full, at ${plural(most, 'request')}. Try again shortly.`,
      );
    }
    const gone = new AbortController();
    const job = { served, body, reply, gone: gone.signal, route };
    onceOver(reply, () => {
      gone.abort(callerGone());
      const [running] = queue;
      if (job !== running && queue.delete(job)) reply.send(gone.signal.reason);
    });
    queue.add(job);
    if (queue.size === 1) void this.work(queue);
  }

  private async work(queue: Set<HeavyRequest>): Promise<void> {
    // A set's iterator also visits the jobs that are added on the way.
    for (const job of queue) {
      try {
        await this.waitForReaders();
        job.gone.throwIfAborted();
        this.send(job.reply, await this.scorer.answer(job.served, job.body, job.gone, job.route));
      } catch (error) {
        job.reply.send(error);
      }
      queue.delete(job);
    }
  }

  private send(reply: FastifyReply, pieces: Buffer[]): void {
    const bytes = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const answer = { bytes, since: performance.now(), socket: reply.request.raw.socket };
    this.unread.add(answer);
    onceOver(reply, () => this.unread.delete(answer));
    reply.type('application/json; charset=utf-8').header('content-length', bytes).send(Readable.from(pieces));
  }

  /** An answer stays in memory until its caller has read it, so no more are made while too many bytes are unread. */
  private async waitForReaders(): Promise<void> {
    const { memoryBytes, limits } = this.context;
    const mostBytes = Math.max(memoryBytes / 8, limits.answerBytes);
    while ([...this.unread].reduce((sum, { bytes }) => sum + bytes, 0) > mostBytes) {
      for (const answer of this.unread) {
        if (performance.now() - answer.since < READ_TIMEOUT_MS) continue;
        answer.socket.destroy();
        this.unread.delete(answer);
      }
      await sleep(READ_CHECK_MS);
    }
  }
}

const closeListeners = new WeakMap<Socket, Set<() => void>>();

/**
 * Calls `listener` once the answer is sent or the caller has gone. The socket is watched too, because a response that
 * waits behind another on its connection gets no event of its own.
 */
function onceOver(reply: FastifyReply, listener: () => void): void {
  const { socket } = reply.request.raw;
  const listeners = closeListeners.get(socket) ?? new Set();
  if (!closeListeners.has(socket)) {
    closeListeners.set(socket, listeners);
    socket.once('close', () => {
      for (const each of listeners) each();
    });
  }
  const callOnce = (): void => {
    if (listeners.delete(callOnce)) listener();
  };
  listeners.add(callOnce);
  reply.raw.once('close', callOnce);
}
