// Finds a feature that has one fixed value except in one class, as `chargeback = is_fraud * amount` has. The share of
// variance that it explains can miss this: the class may be rare, be one of many, or have the value only in part.

/** Fewer rows than these could show the pattern by chance. */
const FEWEST = { rowsOfClass: 10, otherRows: 30 };
/** Of the other classes' rows, the share that may depart from their usual value. */
const EXCEPTION_SHARE = 0.002;
/** Of the class's rows, the share that must depart from it. A small class often shares a value without leakage. */
const LEAKING_SHARE = { ofSmallerSide: 0.5, ofLargerSide: 0.98 };

export interface ClassLeak {
  label: number;
  /** The share of the class's rows in which the feature departs from its usual value. */
  share: number;
}

const isSame = (a: number, b: number): boolean => a === b || (Number.isNaN(a) && Number.isNaN(b));

/** Boyer and Moore's vote. It gives the value of more than half the rows where there is one, and any other if not. */
function majorityValue(values: Float64Array, labels: Float64Array, without: number): number {
  let [leader, lead] = [Number.NaN, 0];
  for (let row = 0; row < values.length; row++) {
    if (labels[row] === without) continue;
    if (lead === 0) leader = values[row];
    lead += isSame(values[row], leader) ? 1 : -1;
  }
  return leader;
}

/** Gives a function that checks one feature's values in the rows that have these labels. */
export function classLeakFinder(labels: Float64Array): (values: Float64Array) => ClassLeak | undefined {
  const sizes = new Map<number, number>();
  for (const label of labels) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const [largest, second] = [...sizes].sort((a, b) => b[1] - a[1]).map(([label]) => label);

  /** Whether the value changes too often among a class's rows for all but a few of them to share one. */
  function varies(values: Float64Array, label: number): boolean {
    let changes = -1;
    let last: number | undefined;
    for (let row = 0; row < values.length; row++) {
      if (labels[row] !== label || (last !== undefined && isSame(values[row], last))) continue;
      last = values[row];
      // Each exception makes at most two changes.
      if (++changes > 2 * EXCEPTION_SHARE * values.length) return true;
    }
    return false;
  }

  function leakAround(usual: number, values: Float64Array): ClassLeak | undefined {
    const departures = new Map<number, number>();
    let [all, label, most] = [0, Number.NaN, 0];
    for (let row = 0; row < values.length; row++) {
      if (isSame(values[row], usual)) continue;
      const own = (departures.get(labels[row]) ?? 0) + 1;
      departures.set(labels[row], own);
      if (own > most) [label, most] = [labels[row], own];
      if (++all - most > EXCEPTION_SHARE * values.length) return undefined;
    }
    const size = sizes.get(label) ?? 0;
    const others = labels.length - size;
    const isLeaking = most >= size * (size <= others ? LEAKING_SHARE.ofSmallerSide : LEAKING_SHARE.ofLargerSide);
    const isSure = most >= FEWEST.rowsOfClass && others >= FEWEST.otherRows && all - most <= EXCEPTION_SHARE * others;
    return isLeaking && isSure ? { label, share: most / size } : undefined;
  }

  return (values) => {
    // Most features are ruled out here, within their first rows: only one class may depart from the usual value.
    if (varies(values, largest) && varies(values, second)) return undefined;
    // The usual value is that of most rows, unless the class that departs from it is the largest.
    return (
      leakAround(majorityValue(values, labels, Number.NaN), values) ??
      leakAround(majorityValue(values, labels, largest), values)
    );
  };
}
