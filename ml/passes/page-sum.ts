/** The total of the 2^level pages from page `index * 2^level`. */
export interface Subtotal<T> {
  level: number;
  index: number;
  value: T;
}

/**
 * Merges partials along a binary tree over page numbers. The tree is the same whatever order they arrive in and
 * whichever shard merged a subtree, so rounding is too. Pages that arrive in order keep few subtotals waiting.
 */
export class PageSum<T> {
  private readonly waiting = new Map<number, Subtotal<T>>();

  constructor(private readonly merge: (left: T, right: T) => T) {}

  add(subtotal: Subtotal<T>): void {
    let { level, index, value } = subtotal;
    for (let sibling = this.take(level, index ^ 1); sibling; sibling = this.take(level, index ^ 1)) {
      value = index & 1 ? this.merge(sibling.value, value) : this.merge(value, sibling.value);
      level++;
      index >>= 1;
    }
    this.waiting.set(index * 32 + level, { level, index, value });
  }

  /** What a shard sends on, in page order. */
  subtotals(): Subtotal<T>[] {
    return [...this.waiting.values()].sort((a, b) => a.index * 2 ** a.level - b.index * 2 ** b.level);
  }

  total(): T {
    return this.subtotals()
      .map((subtotal) => subtotal.value)
      .reduce((left, right) => this.merge(left, right));
  }

  private take(level: number, index: number): Subtotal<T> | undefined {
    const found = this.waiting.get(index * 32 + level);
    this.waiting.delete(index * 32 + level);
    return found;
  }
}
