import { definePipeline } from 'emberline';
import { etl } from './trips.js';

export default definePipeline({
  name: 'taxi-scoring',
  sources: { trips: { path: 'generated-new-trips.tsv' } },
  etl,
  score: {
    models: [
      'tipped-logistic',
      'tipped-forest',
      'tipped-boosted',
      'tip-amount-linear',
      'tip-amount-forest',
      'tip-amount-boosted',
    ],
    out: 'scored/{date}/{model}/',
  },
});
