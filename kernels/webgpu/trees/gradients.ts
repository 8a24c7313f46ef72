// The start of a round on the device. Each step repeats, operation for operation, what kernels/assembly/trees does in
// gradients.ts, losses.ts, quantize.ts and vector-math.ts, so the integer pairs and the loss are the CPU's.
//
// `inputs` has a run each of targets, weights and keys. An ignored row weighs 0, and a validation row's weight is negated.
import { LOSS_BLOCK_ROWS } from '#kernel-layouts';
import { GROUP, MIX, type Shader, shader } from '../../accelerator/shader.js';
import type { RoundStart } from '../../trees/device.js';
import { FLOAT32, float } from './float32.js';

const INPUTS = /* wgsl */ `${FLOAT32}
const ROUNDER = ${float(12_582_912)};
fn targetOf(row: u32) -> u32 { return inputs[row]; }
fn weightOf(row: u32) -> u32 { return inputs[rowCount() + row] & ~SIGN; }
fn isHeldOut(row: u32, trainsOnValidation: u32) -> bool {
  return trainsOnValidation == 0u && inputs[rowCount() + row] >= SIGN;
}`;

/** Declares `name(x)`: the polynomial with these terms, from the highest power down, by Horner's rule. */
function polynomial(name: string, terms: number[]): string {
  return /* wgsl */ `
fn ${name}(x: u32) -> u32 {
  var terms = array(${terms.map(float).join(', ')});
  var sum = terms[0];
  for (var at = 1; at < ${terms.length}; at++) { sum = add(multiply(sum, x), terms[at]); }
  return sum;
}`;
}

/** Each declares `lossOf(row)`, which also writes the row's gradient and hessian for each output to `pairs`. */
const SQUARED = /* wgsl */ `
fn lossOf(row: u32) -> u32 {
  var error = targetOf(row) ^ SIGN;
  if (outputCount() > 0u) { error = add(scores[row], error); }
  pairs[row] = vec2u(error, ONE);
  return multiply(error, error);
}`;

const LOGISTIC = /* wgsl */ `${polynomial('atanhSeries', [0.343630916, 0.395729628, 0.666759185, 2])}
fn expOfMinusSize(x: u32) -> u32 {
  let power = multiply(min(x & ~SIGN, ${float(80)}), ${float(-Math.LOG2E)});
  let shifted = add(power, ROUNDER);
  let r = subtract(power, subtract(shifted, ROUNDER));
  let square = multiply(r, r);
  var terms = array(${[0.00132186725, 0.00967169794, 0.0555089295, 0.24022238, 0.693146856, 1].map(float).join(', ')});
  var series = 0u;
  for (var at = 0; at < 6; at += 2) { series = add(multiply(series, square), add(multiply(r, terms[at]), terms[at + 1])); }
  return series + (shifted << 23u);
}
fn lossOf(row: u32) -> u32 {
  let odds = expOfMinusSize(scores[row]);
  let likelier = divide(ONE, add(ONE, odds));
  let rarer = multiply(odds, likelier);
  let sign = select(0u, SIGN, isLess(0u, targetOf(row)));
  let against = scores[row] ^ sign;
  let isWrong = isLess(0u, against);
  pairs[row] = vec2u(select(rarer, likelier, isWrong) ^ sign, multiply(likelier, rarer));
  let z = divide(odds, add(${float(2)}, odds));
  return add(multiply(atanhSeries(multiply(z, z)), z), select(0u, against, isWrong));
}`;

const SOFTMAX = /* wgsl */ `${polynomial('expSeries', [1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1, 1])}
${polynomial('atanhSeries', [2 / 7, 2 / 5, 2 / 3, 2])}
fn expOf(value: u32) -> u32 {
  let x = greater(value, ${float(-80)});
  let shifted = add(multiply(x, ${float(Math.LOG2E)}), ROUNDER);
  let twos = subtract(shifted, ROUNDER);
  let r = subtract(subtract(x, multiply(twos, ${float(0.693359375)})), multiply(twos, ${float(-2.1219444e-4)}));
  return expSeries(r) + (shifted << 23u);
}
fn logOf(x: u32) -> u32 {
  let twos = i32(x - 0x3f3504f3u) >> 23u;
  let nearOne = x - (u32(twos) << 23u);
  let z = divide(subtract(nearOne, ONE), add(nearOne, ONE));
  return add(multiply(atanhSeries(multiply(z, z)), z), multiply(fromInteger(twos), ${float(Math.LN2)}));
}
fn lossOf(row: u32) -> u32 {
  let end = outputCount() * rowCount();
  var most = scores[row];
  for (var at = row; at < end; at += rowCount()) { most = greater(most, scores[at]); }
  var total = 0u;
  for (var at = row; at < end; at += rowCount()) {
    pairs[at].x = expOf(subtract(scores[at], most));
    total = add(total, pairs[at].x);
  }
  let share = divide(ONE, total);
  let own = row + u32(floorOf(targetOf(row))) * rowCount();
  var ofTarget = ONE;
  for (var at = row; at < end; at += rowCount()) {
    let p = multiply(pairs[at].x, share);
    let rest = subtract(ONE, p);
    pairs[at] = vec2u(select(p, rest ^ SIGN, at == own), multiply(damping(), multiply(p, rest)));
    ofTarget = select(ofTarget, p, at == own);
  }
  return logOf(divide(ONE, greater(ofTarget, ${float(1e-35)})));
}`;

/** Writes each row's floats to `pairs`, and its weighted loss and the size of its first gradient to `losses`. */
function lossShader(name: string, code: string): Shader {
  return shader(`${name} loss`, {
    fields: ['rowCount', 'outputCount', 'damping'],
    buffers: ['inputs: array<u32>', 'scores: array<u32>', 'out pairs: array<vec2u>', 'out losses: array<vec2u>'],
    code: /* wgsl */ `${INPUTS}${code}
fn work(task: u32, thread: u32) {
  let row = task * GROUP + thread;
  if (row >= rowCount()) { return; }
  let loss = multiply(lossOf(row), weightOf(row));
  losses[row] = vec2u(loss, pairs[row].x & ~SIGN);
}`,
  });
}

const squared = lossShader('squared', SQUARED);

/** The gradients of other losses are worked out on the CPU and uploaded. */
export const LOSS_SHADERS: Partial<Record<RoundStart['loss'], Shader>> = {
  targets: squared,
  classes: squared,
  squared,
  logistic: lossShader('logistic', LOGISTIC),
  softmax: lossShader('softmax', SOFTMAX),
};

/** Turns the floats in `pairs` into every lane's integers. The lists are the lanes' seeds, then the draws. */
export const QUANTIZE = shader('quantize gradients', {
  fields: [
    ...['rowCount', 'laneCount', 'hasRunForEachLane', 'isClass', 'trainsOnValidation', 'roundsToNearest', 'drawCount'],
    ...['gradientScale', 'hessianScale', 'gradientLimit', 'hessianLimit'],
  ],
  buffers: ['inputs: array<u32>', 'out pairs: array<vec2u>'],
  code: /* wgsl */ `${INPUTS}${MIX}
fn quantize(value: u32, weight: u32, scale: u32, limit: u32, noise: u32) -> u32 {
  let scaled = multiply(multiply(value, scale), weight);
  if (roundsToNearest() != 0u) { return add(scaled, ROUNDER) - ROUNDER; }
  let held = lesser(limit, greater(limit ^ SIGN, scaled));
  let whole = floorOf(held);
  let fraction = multiply(subtract(held, fromInteger(whole)), ${float(65_536)});
  return u32(whole) + u32(isLess(fromInteger(i32(noise)), fraction));
}

fn work(task: u32, thread: u32) {
  let row = task * GROUP + thread;
  if (row >= rowCount()) { return; }
  let key = inputs[2u * rowCount() + row];
  let scales = vec2u(gradientScale(), hessianScale());
  let limits = vec2u(gradientLimit(), hessianLimit());
  var floats = pairs[row];
  for (var lane = 0u; lane < laneCount(); lane++) {
    let at = lane * rowCount() + row;
    if (hasRunForEachLane() != 0u) { floats = pairs[at]; }
    let seed = job[LISTS + lane];
    var times = i32(drawCount() == 0u);
    let drawn = mix32(key ^ ~seed) >> 1u;
    for (var draw = 0u; draw < drawCount(); draw++) { times += i32(drawn > job[LISTS + laneCount() + draw]); }
    let weight = multiply(weightOf(row), fromInteger(select(times, 0, isHeldOut(row, trainsOnValidation()))));
    let hash = mix32(key ^ seed);
    var pair: vec2u;
    for (var part = 0u; part < 2u; part++) {
      pair[part] = quantize(floats[part], weight, scales[part], limits[part], (hash >> (16u * part)) & 0xffffu);
    }
    if (isClass() != 0u) { pair.x = u32(floorOf(targetOf(row))); }
    pairs[at] = vec2u(pair.x, select(pair.y, ~0u, weight == 0u));
  }
}`,
});

/** A page's totals are this many vectors, each of a training loss, a validation loss, a largest gradient and a largest hessian. */
export const SUMS_PER_PAGE = 4;
/** The rows whose blocks one workgroup takes at once. No page has more. */
export const MOST_PAGE_ROWS = GROUP * LOSS_BLOCK_ROWS;

/**
 * Adds up losses in the CPU's order: every fourth row of a block, then the blocks. The lists give each page's first
 * row, its rows and its place in `totals`.
 */
export const SUM_LOSSES = shader('sum losses', {
  fields: ['rowCount', 'trainsOnValidation'],
  buffers: ['inputs: array<u32>', 'losses: array<vec2u>', 'out totals: array<vec4u>'],
  code: /* wgsl */ `${INPUTS}
var<workgroup> ofBlock: array<vec4u, GROUP>;

fn merge(a: vec4u, b: vec4u) -> vec4u { return vec4u(add(a.x, b.x), add(a.y, b.y), max(a.zw, b.zw)); }

fn work(task: u32, thread: u32) {
  let page = LISTS + task / ${SUMS_PER_PAGE}u * 3u;
  let end = job[page] + min(job[page + 1u], (thread + 1u) * ${LOSS_BLOCK_ROWS}u);
  var sums = vec4u();
  for (var row = job[page] + thread * ${LOSS_BLOCK_ROWS}u + task % ${SUMS_PER_PAGE}u; row < end; row += ${SUMS_PER_PAGE}u) {
    if (weightOf(row) == 0u) { continue; }
    let own = losses[row];
    sums = merge(sums, select(vec4u(own.x, 0u, own.y, ONE), vec4u(0u, own.x, 0u, 0u), isHeldOut(row, trainsOnValidation())));
  }
  ofBlock[thread] = sums;
  workgroupBarrier();
  if (thread == 0u) {
    for (var block = 1u; block < GROUP; block++) { sums = merge(sums, ofBlock[block]); }
    totals[job[page + 2u] * ${SUMS_PER_PAGE}u + task % ${SUMS_PER_PAGE}u] = sums;
  }
  workgroupBarrier();
}`,
});
