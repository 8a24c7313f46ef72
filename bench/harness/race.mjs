import { missingPeers } from './peers.mjs';
import { ratiosOf } from './ratios.mjs';
import { runTrial } from './trial.mjs';

function median(values) {
  const sorted = values.filter((value) => typeof value === 'number').sort((a, b) => a - b);
  if (sorted.length === 0) return undefined;
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const isRepeatable = ({ seconds, unfinished }) => seconds < 60 && !unfinished;

/** All contenders whose first run took under a minute get the same number of runs. */
function repeatsFor(first, firstOfEach) {
  if (!isRepeatable(first)) return 1;
  return firstOfEach.some((trial) => trial && isRepeatable(trial) && trial.seconds > 2) ? 3 : 5;
}

function summarize(trials, defaultRows) {
  const times = trials.map(({ seconds }) => seconds).filter((seconds) => seconds !== undefined);
  const seconds = median(times);
  const medians = (group) =>
    Object.fromEntries(
      Object.keys(trials[0][group] ?? {}).map((key) => [key, median(trials.map((trial) => trial[group][key]))]),
    );
  const { rows = defaultRows, unfinished } = trials[0];
  return {
    status: 'ran',
    seconds,
    times,
    spread: times.length > 1 ? (Math.max(...times) - Math.min(...times)) / seconds : undefined,
    rowsPerSecond: rows && seconds && !unfinished ? rows / seconds : undefined,
    peakBytes: median(trials.map(({ peakBytes }) => peakBytes)),
    coresBusy: median(trials.map(({ coresBusy }) => coresBusy)),
    processorSeconds: median(trials.map(({ coresBusy, seconds }) => coresBusy && coresBusy * seconds)),
    quality: medians('quality'),
    counts: medians('counts'),
    unfinished,
    note: unfinished ? 'Stopped before it finished' : trials[0].note,
  };
}

/** Runs the contenders turn about, so that a drift in the machine's speed falls on all of them. */
export async function race(benchCase, { size, threads, only, repeats, patience }) {
  const data = (await benchCase.data?.(size)) ?? {};
  const entries = Object.entries(benchCase.contenders)
    .filter(([name, contender]) => (only?.includes(name) ?? true) && (contender.threads?.includes(threads) ?? true))
    .map(([name, contender]) => {
      const missing = contender.python ? missingPeers(contender.needs) : [];
      const outcome = missing.length > 0 ? { status: 'missing', note: `needs ${missing.join(', ')}` } : undefined;
      return { name, contender, trials: [], outcome };
    });
  const firstOfEach = () => entries.map(({ trials }) => trials[0]);
  const isDue = ({ trials, outcome }) =>
    !outcome && (trials.length === 0 || trials.length < (repeats ?? repeatsFor(trials[0], firstOfEach())));
  while (entries.some(isDue)) {
    for (const entry of entries.filter(isDue)) {
      try {
        entry.trials.push(await runTrial(benchCase, entry.name, { data, size, threads, patience }));
      } catch (error) {
        console.error(`${benchCase.name}: ${entry.name} ${error.message}`);
        entry.outcome = { status: 'failed', note: error.message.split('\n')[0] };
      }
    }
  }
  const contenders = entries.map(({ name, trials, outcome }) => ({
    name,
    ...(outcome ?? summarize(trials, data.rows ?? size.rows)),
  }));
  const { name, title, targets } = benchCase;
  return { name, title, size, threads, generated: data.generated, contenders, ratios: ratiosOf(targets, contenders) };
}
