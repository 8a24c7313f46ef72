/** Murmur3's finalizer over the two, as in kernels/assembly/draw.ts. The result is unsigned. */
export function mixSeed(seed: number, value: number): number {
  let mixed = Math.imul(seed, 0x9e3779b9) + 0x7f4a7c15;
  mixed = (mixed ^ (mixed >>> 15)) + value;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/** Each kind of draw has its own stream, so that none is correlated with another. */
export const STREAMS = { sample: 1, validation: 2, rows: 3, features: 4 };

export function streamSeed(seed: number, stream: keyof typeof STREAMS): number {
  return mixSeed(mixSeed(seed | 0, Math.floor(seed / 2 ** 32) | 0), STREAMS[stream]);
}

/** At a rate of 1, a Poisson count is above this about once in a million draws. */
const MOST_DRAWS = 8;

/** A row is drawn once for each of these that its 31-bit hash exceeds. None means that every row is drawn once. */
export function drawThresholds(rate: number, withReplacement: boolean): number[] {
  const threshold = (share: number): number => Math.min(2 ** 31 - 1, Math.floor(share * 2 ** 31));
  if (!withReplacement) return rate < 1 ? [threshold(1 - rate)] : [];
  let [term, below] = [Math.exp(-rate), 0];
  return Array.from({ length: MOST_DRAWS }, (_, count) => {
    below += term;
    term *= rate / (count + 1);
    return threshold(below);
  });
}
