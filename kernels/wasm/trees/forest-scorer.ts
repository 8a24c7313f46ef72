import type { ForestScorer, ForestScores } from '../../trees/device.js';
import { type FeatureBlock, forEachEntry, placeBlocks } from '../../trees/features.js';
import { classCountOf, type Forest } from '../../trees/forest.js';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';
import { kindOf, NUMBER_KINDS, stage } from './numbers.js';
import { BLOCK_ROWS, type PackedForest, packForest } from './pack-forest.js';

/** Rows are copied into kernel memory in chunks that stay in cache. */
const CHUNK_BYTES = 2 ** 21;
const TASK_ROWS = 4 * BLOCK_ROWS;
/** Up to this many rows use memory that the scorer keeps, and no other thread. */
const FEW_ROWS = 16;

/** Room for the inputs and results of `rows` rows. */
interface Room {
  rows: number;
  /** `rows` doubles for each reading. */
  columns: Float64Array;
  results: Float64Array;
}

export class WasmForestScorer implements ForestScorer {
  private readonly packed: PackedForest;
  private readonly classCount: number;
  private readonly smallRoom: Room;

  constructor(
    forest: Forest,
    private readonly machine: Machine,
  ) {
    const arena = machine.arenaOf(this);
    this.packed = packForest(forest, machine.threads, arena);
    this.classCount = classCountOf(forest);
    this.smallRoom = this.roomFor(FEW_ROWS, this.packed.readingOfSlot.size, arena);
  }

  score(blocks: readonly FeatureBlock[], rows: number): ForestScores {
    const scores: ForestScores = { prediction: new Float64Array(rows), probabilities: [] };
    for (let k = 0; k < this.classCount; k++) scores.probabilities.push(new Float64Array(rows));
    if (rows <= FEW_ROWS) {
      this.scoreChunk(blocks, 0, rows, this.smallRoom, scores);
      return scores;
    }
    this.machine.withArena((arena) => {
      const columns = Math.min(blocks.length, this.packed.readingOfSlot.size);
      const tasks = Math.floor(CHUNK_BYTES / (8 * (columns + this.classCount + 1) * TASK_ROWS));
      const room = this.roomFor(Math.min(rows, Math.max(tasks, this.machine.threads) * TASK_ROWS), columns, arena);
      for (let first = 0; first < rows; first += room.rows) {
        this.scoreChunk(blocks, first, Math.min(rows, first + room.rows), room, scores);
      }
    });
    return scores;
  }

  private roomFor(rows: number, columns: number, arena: Arena): Room {
    const results = arena.array(Float64Array, rows * (this.classCount + 1));
    return { rows, columns: arena.array(Float64Array, rows * columns), results };
  }

  private scoreChunk(blocks: readonly FeatureBlock[], first: number, end: number, room: Room, to: ForestScores): void {
    const { machine, packed } = this;
    const count = end - first;
    machine.withArena((arena) => {
      const hasEntries = this.stageColumns(blocks, first, end, room);
      const [starts, readings, values] = hasEntries ? this.stageEntries(blocks, first, end, arena) : [0, 0, 0];
      const results = room.results.byteOffset;
      if (count <= TASK_ROWS) {
        machine.kernels.scoreForest(packed.address, 0, count, starts, readings, values, results, room.rows);
        return;
      }
      machine.parallel((kernels) => {
        for (let from = 0; from < count; from += TASK_ROWS) {
          const until = Math.min(count, from + TASK_ROWS);
          kernels.scoreForest(packed.address, from, until, starts, readings, values, results, room.rows);
        }
      });
    });
    for (let k = 0; k <= this.classCount; k++) {
      const column = k === 0 ? to.prediction : to.probabilities[k - 1];
      if (count > FEW_ROWS) column.set(room.results.subarray(k * room.rows, k * room.rows + count), first);
      else for (let row = 0; row < count; row++) column[first + row] = room.results[k * room.rows + row];
    }
  }

  /** Copies the scalar blocks that the forest reads. Says whether it reads any other slot. */
  private stageColumns(blocks: readonly FeatureBlock[], first: number, end: number, room: Room): boolean {
    const { readingOfSlot, bind } = this.packed;
    const { columns } = room;
    const base = columns.byteOffset;
    for (let reading = 0; reading < readingOfSlot.size; reading++) bind(reading, 0, 0);
    let slot = 0;
    let staged = 0;
    for (const block of blocks) {
      if (block.kind !== 'scalar') {
        slot += block.width;
        continue;
      }
      const reading = readingOfSlot.get(slot++);
      if (reading === undefined) continue;
      const at = staged++ * room.rows;
      if (end - first > FEW_ROWS) {
        stage(block.values, first, end, new Uint8Array(columns.buffer, base + at * 8, room.rows * 8));
        bind(reading, base + at * 8, kindOf(block.values));
      } else {
        for (let row = first; row < end; row++) columns[at + row - first] = block.values[row];
        bind(reading, base + at * 8, NUMBER_KINDS.doubles);
      }
    }
    return staged < readingOfSlot.size;
  }

  /** The addresses of the row starts, readings and values of the other entries that the forest reads. */
  private stageEntries(blocks: readonly FeatureBlock[], first: number, end: number, arena: Arena): number[] {
    const { scattered } = placeBlocks(blocks);
    let most = 0;
    for (const { block } of scattered) {
      most += block.kind === 'oneHot' ? end - first : block.rowStarts[end] - block.rowStarts[first];
    }
    const starts = arena.array(Int32Array, end - first + 1);
    const readings = arena.array(Int32Array, most);
    const values = arena.array(Float64Array, most);
    let count = 0;
    const keep = (slot: number, value: number): void => {
      const reading = this.packed.readingOfSlot.get(slot);
      if (reading === undefined) return;
      readings[count] = reading;
      values[count++] = value;
    };
    starts[0] = 0;
    for (let row = first; row < end; row++) {
      forEachEntry(scattered, row, keep);
      starts[row - first + 1] = count;
    }
    return [starts.byteOffset, readings.byteOffset, values.byteOffset];
  }
}
