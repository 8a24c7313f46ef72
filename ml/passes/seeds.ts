/** Murmur3's finalizer over the two, as in kernels/assembly/draw.ts. The result is unsigned. */
export function mixSeed(seed: number, value: number): number {
  let mixed = Math.imul(seed, 0x9e3779b9) + 0x7f4a7c15;
  mixed = (mixed ^ (mixed >>> 15)) + value;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/** Each kind of draw has its own stream, so that none is correlated with another. */
const STREAMS = {
  sample: 1,
  validation: 2,
  rows: 3,
  features: 4,
  centres: 5,
  encoding: 100,
  factors: 19,
  folds: 101,
  trials: 102,
  heldOut: 103,
  residuals: 104,
  split: 110,
};

export function streamSeed(seed: number, stream: keyof typeof STREAMS): number {
  return mixSeed(mixSeed(seed | 0, Math.floor(seed / 2 ** 32) | 0), STREAMS[stream]);
}

export function hashOfText(seed: number, text: string | null): number {
  let hash = mixSeed(seed, text?.length ?? -1);
  for (let at = 0; text !== null && at < text.length; at++) hash = mixSeed(hash, text.charCodeAt(at));
  return hash;
}
