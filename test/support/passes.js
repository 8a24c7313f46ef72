import { openSpill } from '../../data/storage/scratch.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { LocalShard } from '../../ml/passes/local-shard.js';
import { MemoryPages } from '../../ml/passes/memory-pages.js';
import { PageSum } from '../../ml/passes/page-sum.js';
import { packPlain, unpackPlain } from '../../spec/plain.js';

const throughBytes = (value) => unpackPlain(packPlain(value));

/** The ways of running a learner that must all give the same bits. Each is the options of `runLearner`. */
export const WAYS_TO_RUN = {
  'on 2 threads': { threads: 2 },
  'on 5 threads': { threads: 5 },
  'with two pages resident': { residentPages: 2 },
  'on three shards': { shards: 3 },
  'saved and restored at every pass, on fresh shards': { restore: true },
};

/**
 * Runs the learner that `makeLearner(passes)` gives over `batches`, one page each. With several shards, or with
 * `restore`, all that would cross between processes goes through bytes.
 */
export async function runLearner(makeLearner, batches, options = {}) {
  const { threads = 1, residentPages, shards: shardCount = 1, restore = false, passesAStep = 1, sql } = options;
  const machine = machineWith(threads).with(options.accelerator);
  // Fits as small as the tests' would not start them.
  machine.startThreads();
  const compute = { machine, sql, budget: { bytes: 2 ** 31, pages: residentPages, openSpill } };
  const whole = new MemoryPages(
    batches.map((batch) => batch.rows),
    (index) => batches[index],
    machine,
  );
  const carry = shardCount > 1 || restore ? throughBytes : (value) => value;
  const shared = new Map();
  const openShards = () =>
    Array.from({ length: Math.min(shardCount, batches.length) }, (_, shard) => {
      const source = {
        isWhole: shardCount === 1,
        whole,
        pages: (side) => whole.pages(side).filter(({ index }) => index % shardCount === shard),
        readPage: (...args) => whole.readPage(...args),
      };
      return new LocalShard(source, compute, (key) => shared.get(key));
    });
  let shards = openShards();
  const warnings = [];
  const asked = [];
  const passes = {
    machine,
    reporter: { progress() {}, warn: (message) => warnings.push(message) },
    share(key, value) {
      shared.set(key, carry(value));
      return { key };
    },
    async ask(pass, request) {
      asked.push(pass.name);
      const sum = new PageSum(pass.merge);
      for (const shard of shards) {
        for (const subtotal of carry((await shard.sum(pass, carry(request))).subtotals())) sum.add(subtotal);
      }
      return sum.total();
    },
  };
  let learner = makeLearner(passes);
  try {
    for (let state = learner.start(); ; ) {
      const before = asked.length;
      const result = await learner.step(state, passes);
      if (asked.length > before + passesAStep)
        throw new Error(`One step asked for ${asked.slice(before).join(' and ')}.`);
      if (result !== undefined) return { result, warnings, asked };
      if (!restore) continue;
      state = throughBytes(state);
      learner.dispose?.();
      for (const shard of shards) shard.dispose();
      [learner, shards] = [makeLearner(passes), openShards()];
    }
  } finally {
    learner.dispose?.();
    for (const shard of shards) shard.dispose();
  }
}
