import type { RunPage } from '../../../spec/report/pages.js';
import { bars } from '../charts/bars.js';
import { colour } from '../charts/drawing.js';
import { type Child, card, withWidth } from '../dom.js';
import { metric, metricName } from '../format.js';

/** A recommender's ranking metrics, each beside that of recommending the most popular items to everyone. */
export function rankingCard({ metrics = {}, baseline, settings }: RunPage): Child {
  if (!baseline || !('ndcgAtK' in baseline.metrics)) return false;
  const rows = Object.entries(baseline.metrics).flatMap(([name, ofPopular]) => [
    { name: metricName(name), value: metrics[name] ?? 0, text: metric(metrics[name]), fill: colour(0) },
    { name: `${metricName(name)}, popular`, value: ofPopular ?? 0, text: metric(ofPopular), fill: colour(1) },
  ]);
  const about = `Each user's top ${settings.k}, beside the most popular items that the user has not rated. Higher is better.`;
  return withWidth('half', card('Ranking', about, bars('Ranking metrics', rows)));
}
