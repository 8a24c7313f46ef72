const rotate = (value: number, bits: number): number => (value << bits) | (value >>> (32 - bits));
const mixKey = (key: number): number => Math.imul(rotate(Math.imul(key, 0xcc9e2d51), 15), 0x1b873593);
const round = (hash: number, key: number): number => (Math.imul(rotate(hash ^ mixKey(key), 13), 5) + 0xe6546b64) | 0;

export function bucketOf(term: string, buckets: number, variant: 'murmur3' | 'spark2'): number {
  const bytes = Buffer.from(term);
  const whole = bytes.length - (bytes.length % 4);
  let hash = 42;
  for (let at = 0; at < whole; at += 4) hash = round(hash, bytes.readInt32LE(at));
  if (variant === 'spark2') for (let at = whole; at < bytes.length; at++) hash = round(hash, bytes.readInt8(at));
  else if (whole < bytes.length) hash ^= mixKey(bytes.readUIntLE(whole, bytes.length - whole));
  hash ^= bytes.length;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (((hash ^ (hash >>> 16)) % buckets) + buckets) % buckets;
}

export function split(text: string, gap: RegExp, shortest: number): string[] {
  const tokens = text.split(gap);
  if (tokens.length > 1) while (tokens.at(-1) === '') tokens.pop();
  return tokens.filter((token) => token.length >= shortest);
}

/** Each distinct item and its count, ascending. */
export function countItems(items: number[]): [number, number][] {
  const counts = new Map<number, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return [...counts].sort(([a], [b]) => a - b);
}
