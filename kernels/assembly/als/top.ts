import { addProduct } from './vectors';

/** Items are packed this many to a panel, which holds their first factors, then their second factors, and so on. */
export const ALS_PANEL_ITEMS: i32 = 16;

@unmanaged
export class AlsRanking {
  rank: i32;
  itemCount: i32;
  panels: usize;
  /** f32 for each item of every panel, which its scores are multiplied by, or 0. */
  scales: usize;
  /** `rank` f32 for each query, and room for one more query. */
  queries: usize;
  /** Query q may not be given the ascending items (i32) from `excludedStarts[q]` to `excludedStarts[q + 1]`. */
  excludedStarts: usize;
  excluded: usize;
  top: i32;
}

function isExcluded(job: AlsRanking, query: i32, item: i32): bool {
  let low = load<i32>(job.excludedStarts + (query << 2));
  let high = load<i32>(job.excludedStarts + (query << 2), 4);
  while (low < high) {
    const middle = (low + high) >>> 1;
    const found = load<i32>(job.excluded + (middle << 2));
    if (found == item) return true;
    if (found < item) low = middle + 1;
    else high = middle;
  }
  return false;
}

/** Puts those of four items into a list that beat its last entry. Of equal scores, the earlier item stays ahead. */
function offer(job: AlsRanking, query: i32, firstItem: i32, scores: v128, list: usize): void {
  const last = list + ((job.top - 1) << 3);
  for (let item = firstItem; item < min(firstItem + 4, job.itemCount); item++) {
    const score = f32x4.extract_lane(scores, 0);
    scores = v128.shuffle<f32>(scores, scores, 1, 2, 3, 0);
    if (!(score > load<f32>(last)) || isExcluded(job, query, item)) continue;
    let entry = last;
    for (; entry > list && score > load<f32>(entry - 8); entry -= 8) store<u64>(entry, load<u64>(entry - 8));
    store<f32>(entry, score);
    store<i32>(entry, item, 4);
  }
}

function offerPanel(job: AlsRanking, query: i32, first: i32, a: v128, b: v128, c: v128, d: v128, list: usize): void {
  if (job.scales) {
    const scales = job.scales + (first << 2);
    a = f32x4.mul(a, v128.load(scales));
    b = f32x4.mul(b, v128.load(scales, 16));
    c = f32x4.mul(c, v128.load(scales, 32));
    d = f32x4.mul(d, v128.load(scales, 48));
  }
  const best = f32x4.pmax(f32x4.pmax(a, b), f32x4.pmax(c, d));
  if (!v128.any_true(f32x4.gt(best, v128.load32_splat(list + ((job.top - 1) << 3))))) return;
  offer(job, query, first, a, list);
  offer(job, query, first + 4, b, list);
  offer(job, query, first + 8, c, list);
  offer(job, query, first + 12, d, list);
}

/**
 * Ranks the items of the panels from `fromPanel` up to `toPanel` for the queries from `from` up to `to`. `lists` has `top`
 * entries for every query, best first: a score (f32) and an item (i32), or minus infinity and -1. Products are added
 * in the order of the factors, so a score has the same bits as the prediction for that pair.
 */
export function alsTopItems(request: usize, from: i32, to: i32, fromPanel: i32, toPanel: i32, lists: usize): void {
  const job = changetype<AlsRanking>(request);
  const queryBytes = (job.rank as usize) << 2;
  const listBytes = (job.top as usize) << 3;
  for (let entry = lists + (from as usize) * listBytes; entry < lists + (to as usize) * listBytes; entry += 8) {
    store<f32>(entry, -Infinity);
    store<i32>(entry, -1, 4);
  }
  for (let panel = fromPanel; panel < toPanel; panel++) {
    const factors = job.panels + ((panel * ALS_PANEL_ITEMS) as usize) * queryBytes;
    for (let query = from; query < to; query += 2) {
      let a0 = f32x4.splat(0);
      let a1 = a0;
      let a2 = a0;
      let a3 = a0;
      let b0 = a0;
      let b1 = a0;
      let b2 = a0;
      let b3 = a0;
      let own = job.queries + (query as usize) * queryBytes;
      const end = own + queryBytes;
      let items = factors;
      do {
        const a = v128.load32_splat(own);
        const b = v128.load32_splat(own + queryBytes);
        let four = v128.load(items);
        a0 = addProduct(a0, a, four);
        b0 = addProduct(b0, b, four);
        four = v128.load(items, 16);
        a1 = addProduct(a1, a, four);
        b1 = addProduct(b1, b, four);
        four = v128.load(items, 32);
        a2 = addProduct(a2, a, four);
        b2 = addProduct(b2, b, four);
        four = v128.load(items, 48);
        a3 = addProduct(a3, a, four);
        b3 = addProduct(b3, b, four);
        items += 64;
        own += 4;
      } while (own < end);
      const list = lists + (query as usize) * listBytes;
      inline.always(offerPanel(job, query, panel * ALS_PANEL_ITEMS, a0, a1, a2, a3, list));
      if (query + 1 < to)
        inline.always(offerPanel(job, query + 1, panel * ALS_PANEL_ITEMS, b0, b1, b2, b3, list + listBytes));
    }
  }
}
