/** A ratio must move by more than this, and by more than the spread of its times, to count as worse. */
const NOISE = 0.1;

function measureOf(contender, measure) {
  return contender?.[measure] ?? contender?.counts?.[measure] ?? contender?.quality?.[measure];
}

/** Each target against the best of its peers. With one of them absent it may be missed, but it is not called met. */
export function ratiosOf(targets, contenders) {
  const named = (wanted) => contenders.find(({ name }) => name === wanted);
  return targets.flatMap(({ of, over, measure, atMost, atLeast }) => {
    const ours = measureOf(named(of), measure);
    const peers = over.map(named).filter((peer) => measureOf(peer, measure) !== undefined);
    if (ours === undefined || peers.length === 0) return [];
    const direction = atLeast === undefined ? 1 : -1;
    const [best] = peers.sort((a, b) => direction * (measureOf(a, measure) - measureOf(b, measure)));
    const ratio = ours / measureOf(best, measure);
    const holds = ratio <= (atMost ?? Infinity) && ratio >= (atLeast ?? -Infinity);
    let verdict = peers.length < over.length ? 'incomplete' : 'met';
    if (!holds) verdict = 'missed';
    if (atMost === undefined && atLeast === undefined) verdict = undefined;
    // Against a peer that was stopped, the true ratio is lower by an unknown amount.
    if (best.unfinished && verdict === 'missed') verdict = 'unsettled';
    const spread = measure === 'seconds' ? Math.max(named(of).spread ?? 0, best.spread ?? 0) : 0;
    return [{ of, over, best: best.name, measure, ratio, isBound: best.unfinished, spread, atMost, atLeast, verdict }];
  });
}

export function resultKey({ name, size, threads }) {
  return JSON.stringify([name, Object.entries(size).sort(), threads]);
}

export const ratioLabel = ({ of, over, measure }) => `${measure} of ${of} over ${over.join(', ')}`;

export function fallenRatios(earlierResults, results) {
  const pairs = results.flatMap((result) => {
    const earlier = earlierResults.find((other) => resultKey(other) === resultKey(result));
    return result.ratios.flatMap((now) => {
      const before = earlier?.ratios.find((other) => ratioLabel(other) === ratioLabel(now));
      return before ? [{ name: result.name, before, now }] : [];
    });
  });
  const fallen = pairs
    .filter(({ before, now }) => {
      const worsening = now.atLeast === undefined ? now.ratio / before.ratio : before.ratio / now.ratio;
      return worsening > 1 + Math.max(NOISE, Math.min(before.spread, now.spread));
    })
    .map(({ name, before, now }) => ({ name, label: ratioLabel(now), before: before.ratio, now: now.ratio }));
  return { compared: pairs.length, fallen };
}
