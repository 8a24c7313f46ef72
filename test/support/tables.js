import { readFileSync } from 'node:fs';
import { seededRandom } from './random.js';

export function readJsonLines(path) {
  return readFileSync(path, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** For values that need no quoting. */
export function csvOf(rows) {
  return `${[Object.keys(rows[0]), ...rows.map(Object.values)].map((values) => values.join(',')).join('\n')}\n`;
}

/** Generated customers. `churned` follows a logistic law of the others, `spend` a linear one, and `tier` has three classes. */
export function customers(count, seed = 1) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => {
    const region = ['east', 'north', 'west'][random.integer(3)];
    const age = 18 + random.integer(60);
    const usage = Number(random.normal().toFixed(4));
    const signal = (age - 48) / 20 + usage + (region === 'west' ? 1 : -0.5);
    return {
      region,
      age,
      usage,
      churned: random.uniform() < 1 / (1 + Math.exp(-signal)) ? 'yes' : 'no',
      spend: Number((50 + 10 * signal + 5 * random.normal()).toFixed(2)),
      tier: ['bronze', 'gold', 'silver'][Math.min(2, Math.max(0, Math.round(1 + signal / 2 + random.normal() / 2)))],
    };
  });
}
