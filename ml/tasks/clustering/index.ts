import { plural } from '../../../spec/text/wording.js';
import { compareSeparately } from '../../core/compare.js';
import { definedOrNull, type Task } from '../../core/task.js';
import { describeNotes } from '../../features/notes.js';
import { clusterMap } from './map.js';
import { type ClusterHead, clusterTotalsPass, silhouettePass } from './passes.js';
import { clusterProfiles } from './profiles.js';
import { clusterSpreads } from './silhouette.js';

/** One pass finds each cluster's mean, and a second measures the rows against those means. */
export const clustering: Task = {
  passes: [clusterTotalsPass, silhouettePass],
  compare: compareSeparately((...given) => clustering.evaluate(...given)),
  async evaluate(passes, candidate, side) {
    const request = { candidate: passes.share('candidate', candidate), side };
    const { centres, sums, moments, sample, notes, leftOut } = await passes.ask(clusterTotalsPass, request);
    const rows = side === 'test' ? 'test row' : 'training row';
    for (const note of describeNotes(notes, rows)) passes.reporter.warn(note);
    if (leftOut > 0) passes.reporter.warn(`The metrics leave out ${plural(leftOut, rows)} with no valid weight.`);

    const weight = sums.weights.reduce((total, each) => total + each, 0);
    const squares = sums.costs.reduce((total, each) => total + each, 0);
    // Between vectors of length 1, the cosine distance is half of the squared Euclidean one.
    const cost = (candidate.head as ClusterHead).distanceMeasure === 'cosine' ? squares / 2 : squares;
    let silhouette = Number.NaN;
    if (sums.weights.filter((each) => each > 0).length > 1) {
      silhouette = (await passes.ask(silhouettePass, { ...request, spreads: clusterSpreads(centres, sums) })) / weight;
    } else passes.reporter.warn(`The silhouette is undefined, as the ${rows}s do not fall in two clusters or more.`);
    return {
      metrics: definedOrNull({ silhouette, cost }),
      clusters: { profiles: clusterProfiles(moments, centres.slots, candidate), map: clusterMap(sample) },
    };
  },
};
