// Factors are f32. A vector of them is padded with zeros to `bytes`, a multiple of 16 that is above 0.

export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

/** The dot products of `x` with four vectors. */
export function dotFour(x: usize, a: usize, b: usize, c: usize, d: usize, bytes: usize): v128 {
  let own = v128.load(x);
  let ofA = f32x4.mul(own, v128.load(a));
  let ofB = f32x4.mul(own, v128.load(b));
  let ofC = f32x4.mul(own, v128.load(c));
  let ofD = f32x4.mul(own, v128.load(d));
  for (let at: usize = 16; at < bytes; at += 16) {
    own = v128.load(x + at);
    ofA = addProduct(ofA, own, v128.load(a + at));
    ofB = addProduct(ofB, own, v128.load(b + at));
    ofC = addProduct(ofC, own, v128.load(c + at));
    ofD = addProduct(ofD, own, v128.load(d + at));
  }
  const first = f32x4.add(v128.shuffle<f32>(ofA, ofB, 0, 4, 1, 5), v128.shuffle<f32>(ofA, ofB, 2, 6, 3, 7));
  const second = f32x4.add(v128.shuffle<f32>(ofC, ofD, 0, 4, 1, 5), v128.shuffle<f32>(ofC, ofD, 2, 6, 3, 7));
  return f32x4.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
}

/** Adds four vectors to `sum`, each times its lane of `factors`. */
export function addFour(sum: usize, factors: v128, a: usize, b: usize, c: usize, d: usize, bytes: usize): void {
  const ofA = v128.shuffle<f32>(factors, factors, 0, 0, 0, 0);
  const ofB = v128.shuffle<f32>(factors, factors, 1, 1, 1, 1);
  const ofC = v128.shuffle<f32>(factors, factors, 2, 2, 2, 2);
  const ofD = v128.shuffle<f32>(factors, factors, 3, 3, 3, 3);
  let at: usize = 0;
  do {
    const first = addProduct(f32x4.mul(ofA, v128.load(a + at)), ofB, v128.load(b + at));
    const second = addProduct(f32x4.mul(ofC, v128.load(c + at)), ofD, v128.load(d + at));
    v128.store(sum + at, f32x4.add(v128.load(sum + at), f32x4.add(first, second)));
    at += 16;
  } while (at < bytes);
}

function sumOfLanes(four: v128): f32 {
  return (
    f32x4.extract_lane(four, 0) +
    f32x4.extract_lane(four, 1) +
    (f32x4.extract_lane(four, 2) + f32x4.extract_lane(four, 3))
  );
}

export function dot(a: usize, b: usize, bytes: usize): f32 {
  let sum = f32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) sum = addProduct(sum, v128.load(a + at), v128.load(b + at));
  return sumOfLanes(sum);
}

/** Writes `a * x + b * y` to `to`, which may be `x` or `y`. */
export function combine(to: usize, a: f32, x: usize, b: f32, y: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(to + at, addProduct(f32x4.mul(f32x4.splat(a), v128.load(x + at)), f32x4.splat(b), v128.load(y + at)));
  }
}
