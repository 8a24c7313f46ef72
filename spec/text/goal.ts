/** What a threshold was chosen for, as in "a threshold for recall 0.9". */
export function goalText(goal: {
  recall?: number;
  precision?: number;
  costs?: { falsePositive: number; falseNegative: number };
}): string {
  const { recall, precision, costs } = goal;
  if (costs) return `the least cost, at ${costs.falsePositive} a false alarm and ${costs.falseNegative} a miss`;
  if (recall !== undefined) return `recall ${recall}`;
  return precision === undefined ? 'the best F1' : `precision ${precision}`;
}
