import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '../../../data/environment.js';
import { loadTrainingSet, type TrainingSet } from '../../../data/etl/training-set.js';
import { LocalShard, type PageSource } from '../../../ml/passes/local-shard.js';
import { passNamed } from '../../../ml/pipeline/train/pass-table.js';
import { formatCount, plural } from '../../../spec/text/wording.js';
import { computeOf } from '../../compute.js';
import type { FitAttempt } from '../fit.js';
import type { FitRequest } from '../interface.js';
import { StoredPages } from '../stored-pages.js';
import { cachedFor, DONE, type PageRanges, ShardExchange, type ShardReply, type ShardRequest } from './exchange.js';

const HEARTBEATS_PER_TIMEOUT = 5;

/** A shard's part in a fit, across changes of leader. */
class ShardMember {
  passes = 0;
  readonly pagesRead = new Set<number>();
  /** The highest term, 0 before there is one, or `DONE`. */
  private readonly leader: () => Promise<number | typeof DONE>;

  constructor(
    private readonly name: string,
    private readonly set: TrainingSet,
    private readonly exchange: ShardExchange,
    private readonly env: Environment,
  ) {
    this.leader = cachedFor(exchange.pollMs, async () => {
      const terms = await exchange.versions('leaders');
      return terms.has(DONE) ? DONE : Math.max(0, ...[...terms.keys()].map(Number));
    });
  }

  async serve(): Promise<void> {
    for (let term = await this.leader(); term !== DONE; term = await this.leader()) await this.follow(term);
  }

  /** A new leader starts from a checkpoint, which may be behind what a shard has cached, so nothing outlasts a term. */
  private async follow(term: number): Promise<void> {
    const { exchange, name } = this;
    const shared = new Map<string, unknown>();
    const fetchShared = async (key: string): Promise<unknown> => {
      if (!shared.has(key)) shared.set(key, await exchange.get(exchange.shared(term, key)));
      return shared.get(key);
    };
    let held: { assignment: number; shard: LocalShard } | undefined;
    try {
      for (let number = 0; ; number++) {
        const id = { term, member: name, number };
        const message = await exchange.receive<ShardRequest>('order', id, async () => (await this.leader()) === term);
        if (!message) return;
        if (held?.assignment !== message.deal) {
          held?.shard.dispose();
          held = {
            assignment: message.deal,
            shard: new LocalShard(this.pagesOf(message.hand), computeOf(this.env), fetchShared),
          };
        }
        const sum = await held.shard.sum(passNamed(message.pass), message.request);
        this.passes++;
        const { hasWorked: usedGpu = false, warnings = [] } = this.env.machine.accelerator ?? {};
        const result: ShardReply<unknown> = { subtotals: sum.subtotals(), usedGpu, warnings: [...warnings] };
        await exchange.send('reply', id, result);
        void exchange.removeTaken();
      }
    } finally {
      held?.shard.dispose();
    }
  }

  private pagesOf(ranges: PageRanges): PageSource {
    const all = new StoredPages(this.set, this.env.storage);
    const own = {
      train: all.pages('train').slice(ranges.train.from, ranges.train.to),
      test: all.pages('test').slice(ranges.test.from, ranges.test.to),
    };
    return {
      // False even if this shard has every page, since other shards may join.
      isWhole: false,
      whole: all,
      pages: (side) => own[side],
      readPage: (side, index, columns) => {
        if (side === 'train') this.pagesRead.add(index);
        return all.readPage(side, index, columns);
      },
    };
  }
}

/** Runs the leader's passes over this shard's pages, which it keeps cached, until the fit is over. */
export async function serveShard(
  request: FitRequest,
  shard: number,
  attempt: FitAttempt,
  given: Environment,
): Promise<void> {
  const ended = new AbortController();
  const env = { ...given, signal: AbortSignal.any([given.signal, ended.signal]) };
  const set = await loadTrainingSet(request.trainingSet, env);
  const name = `${shard}-${attempt.number}`;
  const exchange = new ShardExchange(request, name, env);
  const member = new ShardMember(name, set, exchange, env);
  const sendHeartbeats = async (): Promise<never> => {
    for (let count = 0; ; count++) {
      await exchange.put(['members', name], count);
      await sleep(attempt.lostAfterMs / HEARTBEATS_PER_TIMEOUT, undefined, { signal: env.signal });
    }
  };
  const heartbeats = sendHeartbeats().catch((error: unknown) => ended.abort(error));
  try {
    await member.serve();
  } finally {
    exchange.close();
    ended.abort();
    await heartbeats;
    await exchange.remove(['members', name]).catch(() => {});
    const read = `${formatCount(member.pagesRead.size)} of ${plural(set.train.length, 'page')}`;
    attempt.log(`ran ${plural(member.passes, 'pass', 'passes')} and read ${read}`);
  }
}
