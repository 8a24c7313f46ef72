export function sumDifferences(values: Iterable<number>, origin: number): number {
  let sum = 0;
  for (const value of values) sum += value - origin;
  return sum;
}
