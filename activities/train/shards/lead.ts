import type { Environment } from '../../../data/environment.js';
import type { TrainingSet } from '../../../data/etl/training-set.js';
import type { Machine } from '../../../kernels/wasm/machine.js';
import type { Checkpoint } from '../../../ml/passes/local-passes.js';
import { PageSum } from '../../../ml/passes/page-sum.js';
import type { Pass, Shared } from '../../../ml/passes/pass.js';
import type { Reporter } from '../../../spec/run/progress.js';
import { plural } from '../../../spec/text/wording.js';
import { type FitAttempt, type FitPasses, runFit } from '../fit.js';
import type { FitRequest, FittedRef } from '../interface.js';
import { assignPages } from './assign-pages.js';
import {
  DONE,
  leaderName,
  type MessageId,
  type PageRanges,
  ShardExchange,
  type ShardReply,
  type ShardRequest,
} from './exchange.js';
import { ShardMembership } from './members.js';

const WRITES_AT_ONCE = 32;

/**
 * Runs each pass on the shards that are there. When one joins or leaves, the pages are reassigned and the pass is
 * run again. That takes no longer than loading the lost pages on one worker would, and the load stays even.
 */
class ShardedPasses implements FitPasses {
  readonly machine: Machine;
  private readonly members: ShardMembership;
  private readonly shared: Map<string, unknown>;
  usedGpu = false;
  private readonly unsent: string[];
  private readonly requestsSent = new Map<string, number>();
  private current = { assignment: 0, members: [] as string[], ranges: [] as PageRanges[] };

  constructor(
    private readonly exchange: ShardExchange,
    private readonly set: TrainingSet,
    private readonly expected: number,
    private readonly attempt: FitAttempt,
    env: Environment,
    readonly reporter: Reporter,
    shared: Checkpoint<unknown>['shared'] = [],
  ) {
    this.machine = env.machine;
    this.members = new ShardMembership(exchange, attempt.lostAfterMs, env.signal);
    this.shared = new Map(shared);
    this.unsent = [...this.shared.keys()];
  }

  share<T>(key: string, value: T): Shared<T> {
    this.shared.set(key, value);
    this.unsent.push(key);
    return { key };
  }

  checkpoint<State>(state: State): Checkpoint<State> {
    return { state, shared: [...this.shared] };
  }

  async ask<Request, Total>(pass: Pass<Request, Total>, request: Request): Promise<Total> {
    const { exchange, attempt } = this;
    while (this.unsent.length > 0) {
      const keys = this.unsent.splice(0, WRITES_AT_ONCE);
      await Promise.all(keys.map((key) => exchange.put(exchange.shared(attempt.number, key), this.shared.get(key))));
    }
    for (;;) {
      await this.assignShards();
      const sum = new PageSum<Total>(pass.merge);
      if (await this.collect(pass.name, request, sum)) return sum.total();
    }
  }

  private async assignShards(): Promise<void> {
    const members = await this.members.gather(this.current.assignment === 0 ? this.expected : 1);
    if (members.join() === this.current.members.join()) return;
    this.current = { assignment: this.current.assignment + 1, members, ranges: assignPages(this.set, members.length) };
    this.attempt.log(`assigned ${plural(this.set.train.length, 'page')} to ${plural(members.length, 'shard')}`);
  }

  /** Says whether every member answered. */
  private async collect<Total>(pass: string, request: unknown, sum: PageSum<Total>): Promise<boolean> {
    const { exchange, current, attempt } = this;
    let hasLostMember = false;
    const isWanted = async (): Promise<boolean> => {
      const alive = await this.members.alive();
      hasLostMember ||= current.members.some((member) => !alive.includes(member));
      return !hasLostMember;
    };
    const ids = current.members.map((member): MessageId => {
      const number = this.requestsSent.get(member) ?? 0;
      this.requestsSent.set(member, number + 1);
      return { term: attempt.number, member, number };
    });
    const sendOrder = (id: MessageId): Promise<void> => {
      const message: ShardRequest = { pass, request, deal: current.assignment, hand: current.ranges[ids.indexOf(id)] };
      return exchange.send('order', id, message);
    };
    const addReply = async (id: MessageId): Promise<void> => {
      const result = await exchange.receive<ShardReply<Total>>('reply', id, isWanted);
      for (const subtotal of result?.subtotals ?? []) sum.add(subtotal);
      for (const warning of result?.warnings ?? []) this.reporter.warn(warning);
      if (result?.usedGpu) this.usedGpu = true;
    };
    try {
      // A shard in this process keeps the thread busy once it has its order, so the others must have theirs first.
      const own = ids.filter(({ member }) => exchange.isInThisProcess(member));
      await Promise.all(ids.filter((id) => !own.includes(id)).map(sendOrder));
      void exchange.removeTaken();
      await Promise.all([...own.map(sendOrder), ...ids.map(addReply)]);
      return !hasLostMember;
    } catch (error) {
      hasLostMember = true;
      throw error;
    } finally {
      if (hasLostMember) current.members = [];
    }
  }
}

/** Runs the learner as the leader of a sharded fit. It reads no page itself. */
export async function leadFit(
  request: FitRequest,
  expected: number,
  attempt: FitAttempt,
  env: Environment,
): Promise<FittedRef> {
  const exchange = new ShardExchange(request, leaderName(attempt.number), env);
  try {
    await exchange.put(['leaders', `${attempt.number}`], null);
    const fitted = await runFit(
      request,
      env,
      attempt,
      (set, reporter, shared) => new ShardedPasses(exchange, set, expected, attempt, env, reporter, shared),
    );
    await exchange.put(['leaders', DONE], null);
    return fitted;
  } finally {
    exchange.close();
    await exchange.removeTaken();
  }
}
