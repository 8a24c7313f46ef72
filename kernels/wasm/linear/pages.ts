import { HESSIAN_BATCH_ROWS, LinearLink, LossParametersRecord, SumParametersRecord } from '#kernel-layouts';
import {
  batchLimitOf,
  type FeatureMoments,
  type LinearPages,
  type PageRows,
  type PageSums,
  type SlotPlacement,
  SUM,
  type SumRequest,
  TILE_ROWS,
  triangleRow,
} from '../../linear/device.js';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';
import { writeRecord } from '../records.js';
import { type PageBudget, type ResidentPage, ResidentPages } from '../resident-pages.js';
import { type LinearPageInfo, loadLinearPage } from './load.js';
import { type LinearPageView, viewLinearPage } from './view.js';

const MOST_PARTS = 4;
/** Pages are summed in groups (waves), to limit memory and the time before a cancellation is seen. */
const WAVE_BYTES = 8 * 2 ** 20;
const WAVE_PAGES_PER_THREAD = 8;
const NO_LOSS_PARAMETERS = { family: 0, link: 0, variancePower: 0, linkPower: 1, level: 0, smoothing: 1 };

type ResidentLinearPage = ResidentPage<LinearPageInfo>;

export class WasmLinearPages implements LinearPages {
  private readonly pages: ResidentPages<LinearPageInfo>;
  private readonly placed = new Set<number>();

  constructor(
    private readonly machine: Machine,
    budget: PageBudget,
  ) {
    this.pages = new ResidentPages(machine, budget);
  }

  load(rows: PageRows): { features: FeatureMoments; label: Float64Array } {
    return loadLinearPage(this.machine, this.pages, rows);
  }

  *sum(request: SumRequest, places: SlotPlacement): Iterable<PageSums> {
    const { machine } = this;
    const arena = machine.arena();
    try {
      const { job, size } = this.writeJob(arena, request, places);
      const fitting = Math.floor(WAVE_BYTES / (size * 8 * machine.threads));
      const wavePages = machine.threads * Math.max(1, Math.min(WAVE_PAGES_PER_THREAD, fitting));
      const buffers: Float64Array[] = [];
      for (const window of this.pages.windows()) {
        this.place(window, places);
        for (let first = 0; first < window.length; first += wavePages) {
          const wave = window.slice(first, first + wavePages);
          const cuts = wave.map(({ info }) => taskRangesOf(info, request, size));
          while (buffers.length < cuts.flat().length) buffers.push(arena.array(Float64Array, size));
          machine.parallel((kernels) => {
            let next = 0;
            wave.forEach(({ address }, at) => {
              for (const [from, to] of cuts[at]) kernels.linearSum(address, from, to, job, buffers[next++].byteOffset);
            });
          });
          let next = 0;
          for (const [at, { info }] of wave.entries()) {
            const [sums, ...later] = buffers.slice(next, next + cuts[at].length);
            next += cuts[at].length;
            for (const part of later) machine.kernels.linearAddScaled(sums.byteOffset, part.byteOffset, 1, size);
            yield { page: info.page, sums: sums.slice() };
          }
        }
      }
    } finally {
      arena.free();
    }
  }

  /** Every page, in any order. */
  *views(places: SlotPlacement): Iterable<LinearPageView> {
    for (const window of this.pages.windows()) {
      this.place(window, places);
      for (const page of window) yield viewLinearPage(this.machine.buffer, page);
    }
  }

  dispose(): void {
    this.pages.dispose();
  }

  private place(window: ResidentLinearPage[], { slots }: SlotPlacement): void {
    const fresh = window.filter(({ info }) => !this.placed.has(info.page));
    if (fresh.length === 0) return;
    this.machine.withArena((arena) => {
      const { byteOffset } = arena.copy(slots);
      this.machine.parallel((kernels) => {
        for (const { address } of fresh) kernels.linearPlaceSlots(address, byteOffset, slots.length);
      });
    });
    for (const { info } of fresh) this.placed.add(info.page);
  }

  /** The work space is laid out as kernels/assembly/linear/sum.ts describes. */
  private writeJob(
    arena: Arena,
    request: SumRequest,
    { slots, centres }: SlotPlacement,
  ): { job: number; size: number } {
    const { link, coefficients, hessianRows, batch } = request;
    const places = slots.length + 1;
    const margins = coefficients.length / places;
    const triangles = hessianRows === 0 ? 0 : (margins * (margins + 1)) / 2;
    const size = SUM.gradient + coefficients.length + triangles * triangleRow(places);
    const localSlots = this.pages.infos.reduce((most, info) => Math.max(most, info.localSlots), 0);
    const forHessian = hessianRows === 0 ? 0 : HESSIAN_BATCH_ROWS * (centres.length + 2) + 2 * (localSlots + 1);
    const workBytes = 64 * Math.ceil(((2 + 2 * margins) * TILE_ROWS + 2 * margins * localSlots + forHessian) / 8 + 2);
    const job = writeRecord(arena, SumParametersRecord, {
      ...request,
      link: LinearLink[link],
      margins,
      places,
      workBytes,
      batchSeed: batch?.seed ?? 0,
      batchLimit: batchLimitOf(request),
      coefficients: arena.copy(coefficients).byteOffset,
      centres: arena.copy(centres).byteOffset,
      lossParameters: writeRecord(arena, LossParametersRecord, { ...NO_LOSS_PARAMETERS, ...request.lossParameters }),
      work: arena.array(Uint8Array, workBytes * this.machine.threads).byteOffset,
      sumBytes: size * 8,
    });
    return { job, size };
  }
}

/** The runs of rows that threads take. They decide the rounding, so they follow from the page and request alone. */
function taskRangesOf(
  { rows, entries }: LinearPageInfo,
  request: SumRequest,
  size: number,
): [from: number, to: number][] {
  const work = entries * (1 + (request.hessianRows / TILE_ROWS) * (entries / Math.max(1, rows) / 2));
  const parts = Math.max(1, Math.min(MOST_PARTS, Math.floor(work / (16 * size))));
  const step = Math.max(1, Math.ceil(rows / parts / TILE_ROWS)) * TILE_ROWS;
  const count = Math.max(1, Math.ceil(rows / step));
  return Array.from({ length: count }, (_, part) => [part * step, Math.min(rows, (part + 1) * step)]);
}
