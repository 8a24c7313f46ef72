import type { Environment } from '../../../data/environment.js';
import { cacheKey } from '../../../data/etl/cache.js';
import { readIfExists } from '../../../data/storage/read-if-exists.js';
import { isUrl, joinUri } from '../../../data/storage/uri.js';
import type { Subtotal } from '../../../ml/passes/page-sum.js';
import type { Side } from '../../../ml/passes/pass.js';
import { packPlain, unpackPlain } from '../../../spec/plain.js';
import type { FitRequest } from '../interface.js';
import { Inbox } from './inbox.js';

/*
 * Workers share nothing but the store, so a leader and its shards talk through a folder of the run's:
 *
 *   leaders/<term>                      a term is an attempt at leading; shards follow the highest
 *   leaders/done                        the fit is over
 *   members/<shard>-<attempt>           a shard's heartbeat, rewritten while that attempt runs
 *   <term>/shared/<hash>                what the learner has shared
 *   <term>/<member>-<n>.order, .reply   a member's nth pass in the term; the reader removes each
 *
 * No two attempts write under one name, so one that Temporal has given up on can confuse nobody.
 * The leader usually shares a process with one of its shards. Their orders and replies stay in memory.
 */

/** A shard's training pages and test pages, each from `from` up to but not including `to`. */
export type PageRanges = Record<Side, { from: number; to: number }>;

export interface ShardRequest {
  pass: string;
  request: unknown;
  /** Counts the term's shard assignments. When it changes, the shard drops its cached pages. */
  deal: number;
  /** The assigned pages. Both keys keep their names so that workers of different releases can share a fit. */
  hand: PageRanges;
}

export interface ShardReply<Total> {
  subtotals: Subtotal<Total>[];
  /** What the shard's GPU has done so far, and what went wrong with it. */
  usedGpu: boolean;
  warnings: string[];
}

/** Which pass a message belongs to. Orders go from the leader of `term` to `member`, and replies go back. */
export interface MessageId {
  term: number;
  member: string;
  number: number;
}

type MessageKind = 'order' | 'reply';

export const DONE = 'done';
const LONGEST_PAUSE_MS = 100;

export function leaderName(term: number): string {
  return `leader-${term}`;
}

/** One party's end of the exchange. It must be closed. */
export class ShardExchange {
  /** How often to poll for a change of leader or of members. */
  readonly pollMs: number;
  private readonly folder: string;
  private readonly shortestPauseMs: number;
  private readonly inbox: Inbox;
  private readonly taken: string[][] = [];
  /** The senders whose last message was announced. Files from another machine on a shared disk are not. */
  private readonly announcing = new Set<string>();

  /** `party` is a member's name or a `leaderName`. */
  constructor(
    { fit, trainingSet, run }: FitRequest,
    party: string,
    private readonly env: Pick<Environment, 'storage' | 'signal'>,
  ) {
    this.folder = joinUri(run.work, `shards-${cacheKey(fit, trainingSet.uri)}`);
    [this.shortestPauseMs, this.pollMs] = isUrl(this.folder) ? [10, 500] : [1, 100];
    this.inbox = new Inbox(joinUri(this.folder, party));
  }

  close(): void {
    this.inbox.close();
  }

  isInThisProcess(party: string): boolean {
    return Inbox.at(joinUri(this.folder, party)) !== undefined;
  }

  shared(term: number, key: string): string[] {
    return [`${term}`, 'shared', cacheKey(key)];
  }

  /** Not synced, since a pass waits for it. A power cut ends the term, and nobody reads an earlier term's files. */
  put(path: string[], value: unknown): Promise<void> {
    return this.env.storage.write(joinUri(this.folder, ...path), packPlain(value), { sync: false });
  }

  async get<T>(path: string[]): Promise<T> {
    return unpackPlain<T>(await this.env.storage.read(joinUri(this.folder, ...path)));
  }

  remove(path: string[]): Promise<void> {
    return this.env.storage.remove(joinUri(this.folder, ...path));
  }

  /** The version of each file in a folder, by its name. */
  async versions(folder: 'leaders' | 'members'): Promise<Map<string, string>> {
    const files = await this.env.storage.list(joinUri(this.folder, folder));
    const named = files.map(({ uri, version }) => [uri.split(/[\\/]/).at(-1) as string, version] as const);
    return new Map(named.filter(([name]) => !name.startsWith('.')));
  }

  async send(kind: MessageKind, id: MessageId, value: unknown): Promise<void> {
    const name = messageName(kind, id);
    const inbox = Inbox.at(joinUri(this.folder, kind === 'order' ? id.member : leaderName(id.term)));
    // It is packed all the same, since a total may be a view of memory that its shard frees.
    if (inbox) inbox.deliver(`${id.term}/${name}`, packPlain(value));
    else await this.put([`${id.term}`, name], value);
  }

  /**
   * Waits for a message while `isWanted` is true. Looking for a file that is not there costs as much as reading one, so
   * it polls seldom if it expects an announcement, and otherwise less often the longer it has waited.
   */
  async receive<T>(kind: MessageKind, id: MessageId, isWanted: () => Promise<boolean>): Promise<T | undefined> {
    const { inbox, announcing } = this;
    const sender = kind === 'order' ? leaderName(id.term) : id.member;
    const path = [`${id.term}`, messageName(kind, id)];
    const name = path.join('/');
    if (!isUrl(this.folder)) inbox.watch(joinUri(this.folder, path[0]), path[0]);
    for (let started = performance.now(), isFirst = true; ; isFirst = false) {
      this.env.signal.throwIfAborted();
      const wasAnnounced = inbox.isAnnounced(name);
      const mayBeFile = !this.isInThisProcess(sender) && (wasAnnounced || !isFirst || !announcing.has(sender));
      const bytes = inbox.take(name) ?? (mayBeFile ? await this.takeFile(path) : undefined);
      if (bytes) {
        if (inbox.isAnnounced(name)) announcing.add(sender);
        else announcing.delete(sender);
        return unpackPlain<T>(bytes);
      }
      if (!(await isWanted())) return undefined;
      if (!wasAnnounced && inbox.isAnnounced(name)) continue;
      const pollMs = Math.max(this.shortestPauseMs, (performance.now() - started) / 32);
      await inbox.pause(name, announcing.has(sender) ? LONGEST_PAUSE_MS : Math.min(LONGEST_PAUSE_MS, pollMs));
    }
  }

  private async takeFile(path: string[]): Promise<Uint8Array | undefined> {
    const bytes = await readIfExists(this.env.storage, joinUri(this.folder, ...path));
    if (bytes) this.taken.push(path);
    return bytes;
  }

  /** Removes the files that `receive` has read. It is for a moment when no pass is waiting on this party. */
  async removeTaken(): Promise<void> {
    // If this fails, the file is removed later with the run's work folder.
    await Promise.allSettled(this.taken.splice(0).map((path) => this.remove(path)));
  }
}

function messageName(kind: MessageKind, { member, number }: MessageId): string {
  return `${member}-${number}.${kind}`;
}

/** Wraps `look` so that its result is reused for `ms` milliseconds. */
export function cachedFor<T>(ms: number, look: () => Promise<T>): () => Promise<T> {
  let last: Promise<T>;
  let due = 0;
  return () => {
    if (performance.now() >= due) {
      due = Number.POSITIVE_INFINITY;
      last = look().finally(() => {
        due = performance.now() + ms;
      });
    }
    return last;
  };
}
