import { mix32 } from '../draw';
import { threadIndex } from '../thread';
import { ValueType } from '../value-type';
import { multiplyColumns } from './columns';
import { glmLoss } from './glm';
import { addOuterProducts, triangleRow } from './hessian';
import {
  addTo,
  at,
  columnOf,
  LinearLink,
  LinearPage,
  LossParameters,
  LossSums,
  SumParameters,
  sumLanes,
  TILE_BYTES,
  TILE_ROWS,
} from './layout';
import { hingeLoss, logisticLoss, softmaxLoss, squaredLoss } from './loss';

/**
 * Writes `sums` (`LossSums`, the gradient, then any Hessian) for the rows of a page from `from`, where a tile starts, to `to`.
 * A tile goes through margins, loss and gradient while it is still in the cache.
 *
 * A thread's work space holds a tile of weights and one of curvatures; for each margin a tile of margins, then for
 * each one of probabilities; for each the local coefficients, then for each the local gradient; then the Hessian's.
 */
export function linearSum(page: usize, from: i32, to: i32, request: usize, sums: usize): void {
  const job = changetype<SumParameters>(request);
  const totals = changetype<LossSums>(sums);
  const parameters = changetype<LossParameters>(job.lossParameters);
  const placedGradient = sums + offsetof<LossSums>();
  const localBytes = (changetype<LinearPage>(page).localSlots as usize) << 3;
  const runBytes = (job.places as usize) << 3;
  const count = job.margins as usize;
  const weights = job.work + (threadIndex as usize) * job.workBytes;
  const curvatures = weights + TILE_BYTES;
  const margins = curvatures + TILE_BYTES;
  const probabilities = margins + count * TILE_BYTES;
  const coefficients = probabilities + count * TILE_BYTES;
  const gradient = coefficients + count * localBytes;
  const rest = gradient + count * localBytes;
  memory.fill(sums, 0, job.sumBytes);
  memory.fill(gradient, 0, count * localBytes);
  for (let k: usize = 0; k < count; k++) {
    moveSlots(page, coefficients + k * localBytes, job.coefficients + k * runBytes, false);
  }
  for (let first = from; first < to; first += TILE_ROWS) {
    const rows = min(job.tileRows, to - first);
    const labels = at<f64>(page + changetype<LinearPage>(page).labels, first);
    fillWeights(page, first, rows, job, weights);
    totals.weight += sumTile(weights, rows);
    for (let k: usize = 0; k < count; k++) {
      const tile = margins + k * TILE_BYTES;
      fillTile(tile, rows, load<f64>(job.coefficients + k * runBytes));
      multiplyColumns(page, first, rows, job.centres, coefficients + k * localBytes, tile, false);
    }
    const padded = (rows + 3) & ~3;
    if (job.link == LinearLink.identity) totals.loss += squaredLoss(margins, labels, weights, padded);
    else if (job.link == LinearLink.logistic) totals.loss += logisticLoss(margins, labels, weights, padded, curvatures);
    else if (job.link == LinearLink.glm) glmLoss(margins, labels, weights, padded, curvatures, parameters, totals);
    else if (job.link == LinearLink.hinge) {
      totals.loss += hingeLoss(margins, labels, weights, padded, curvatures, parameters.smoothing, totals);
    } else totals.loss += softmaxLoss(margins, labels, weights, padded, probabilities, job.margins);
    for (let k: usize = 0; k < count; k++) {
      const tile = margins + k * TILE_BYTES;
      addTo(placedGradient + k * runBytes, sumTile(tile, rows));
      multiplyColumns(page, first, rows, job.centres, gradient + k * localBytes, tile, true);
    }
    const sampled = min(rows, job.hessianRows);
    if (sampled == 0) continue;
    totals.hessianWeight += sumTile(weights, sampled);
    const rowCurvatures = job.link == LinearLink.identity ? weights : curvatures;
    let triangle = placedGradient + count * runBytes;
    for (let k: usize = 0; k < count; k++) {
      for (let l: usize = 0; l <= k; l++, triangle = at<f64>(triangle, triangleRow(job.places))) {
        if (count > 1) {
          pairCurvatures(probabilities + k * TILE_BYTES, probabilities + l * TILE_BYTES, weights, sampled, curvatures);
        }
        addOuterProducts(page, first, sampled, job.centres, rowCurvatures, triangle, rest);
      }
    }
  }
  for (let k: usize = 0; k < count; k++) {
    moveSlots(page, gradient + k * localBytes, placedGradient + k * runBytes, true);
  }
}

/** Copies between f64 by local slot and f64 by place. A one-hot slot's value is multiplied in on the way. */
function moveSlots(page: usize, local: usize, placed: usize, toPlaces: bool): void {
  const header = changetype<LinearPage>(page);
  for (let index = 0; index < header.columns; index++) {
    const column = columnOf(page, index);
    for (let slot = 0; slot < column.localSlots; slot++) {
      const place = load<i32>(at<i32>(page + header.places, column.firstLocal + slot));
      const cell = at<f64>(local, column.firstLocal + slot);
      const scale = column.type == ValueType.OneHot ? load<f64>(at<f64>(page + column.values, slot)) : 1;
      if (!toPlaces) store<f64>(cell, place < 0 ? 0 : scale * load<f64>(at<f64>(placed, place)));
      else if (place >= 0) store<f64>(at<f64>(placed, place), scale * load<f64>(cell));
    }
  }
}

/** Rows outside the batch weigh 0, as do those that pad the tile to a multiple of four. */
function fillWeights(page: usize, first: i32, rows: i32, job: SumParameters, tile: usize): void {
  const header = changetype<LinearPage>(page);
  if (header.weights) memory.copy(tile, at<f64>(page + header.weights, first), (rows as usize) << 3);
  else fillTile(tile, rows, 1);
  for (let row = rows; row & 3; row++) store<f64>(at<f64>(tile, row), 0);
  if (job.batchLimit == u32.MAX_VALUE) return;
  const salt = mix32(job.batchSeed);
  for (let row = 0; row < rows; row++) {
    const hash = mix32(load<u32>(at<u32>(page + header.keys, first + row)) ^ salt);
    store<u64>(at<f64>(tile, row), select<u64>(load<u64>(at<f64>(tile, row)), 0, hash <= job.batchLimit));
  }
}

function fillTile(tile: usize, rows: i32, value: f64): void {
  const pair = f64x2.splat(value);
  for (let cell = tile; cell < at<f64>(tile, rows); cell += 32) {
    v128.store(cell, pair);
    v128.store(cell, pair, 16);
  }
}

function sumTile(tile: usize, rows: i32): f64 {
  let even = f64x2.splat(0);
  let odd = even;
  for (let cell = tile; cell < at<f64>(tile, rows); cell += 32) {
    even = f64x2.add(even, v128.load(cell));
    odd = f64x2.add(odd, v128.load(cell, 16));
  }
  return sumLanes(f64x2.add(even, odd));
}

/** The softmax loss's second derivative over the margins of two classes, given their probabilities. */
function pairCurvatures(first: usize, second: usize, weights: usize, rows: i32, curvatures: usize): void {
  const same = f64x2.splat(first == second ? 1 : 0);
  for (let offset: usize = 0; offset < (((rows + 3) & ~3) as usize) << 3; offset += 16) {
    const weighted = f64x2.mul(v128.load(weights + offset), v128.load(first + offset));
    v128.store(curvatures + offset, f64x2.mul(weighted, f64x2.sub(same, v128.load(second + offset))));
  }
}
