import { EmberlineError } from '../../../spec/errors.js';
import type { ServerContext } from '../context.js';
import type { ServedModel } from './loader.js';
import type { ModelMemory, Reservation } from './memory.js';
import { ScoringProcess } from './process.js';
import type { RankingRoute } from './recommend.js';

/** A model that explains also holds the explainer's tables. */
const COPY_SIZE_FACTOR = 1.5;

interface ModelCopy {
  reservation: Reservation;
  loaded: Promise<ScoringProcess>;
}

/** Scores heavy requests in one process that starts when it is first needed, and has its own copies of the models. */
export class HeavyScorer {
  private process: ScoringProcess | undefined;
  private readonly copies = new Map<string, ModelCopy>();

  constructor(
    private readonly context: ServerContext,
    private readonly memory: ModelMemory,
  ) {}

  /** Gives the answer's JSON in pieces. It fails soon after `signal` is aborted. */
  async answer(served: ServedModel, body: Buffer, signal: AbortSignal, route?: RankingRoute): Promise<Buffer[]> {
    const key = `${served.uri} ${served.summary.digest}`;
    const copy = this.copies.get(key) ?? this.loadCopy(key, served);
    copy.reservation.usedAt = performance.now();
    const process = await copy.loaded;
    signal.throwIfAborted();
    const pieces: Buffer[] = [];
    const options = { signal, onPiece: (piece: Buffer) => pieces.push(piece) };
    const rows = await (route
      ? process.call('answerRanking', { key, route, body }, options)
      : process.call('answerInPieces', { key, body }, options));
    signal.throwIfAborted();
    served.countRows(rows);
    return pieces;
  }

  private loadCopy(key: string, { name, version, uri, files, modelBytes, summary }: ServedModel): ModelCopy {
    let process: ScoringProcess | undefined;
    const forget = (): void => {
      if (this.copies.get(key) === copy) this.copies.delete(key);
    };
    const reservation: Reservation = {
      name: `${name}@${version} for heavy requests`,
      bytes: Math.ceil(COPY_SIZE_FACTOR * modelBytes),
      usedAt: performance.now(),
      // WebAssembly memory never shrinks, so the whole process ends. Other copies load again when they are next used.
      unload: async () => {
        await loaded.catch(() => {});
        if (process === this.process) this.retire();
        await process?.close();
      },
    };
    const loaded = this.memory.reserve(reservation).then(async () => {
      process = this.process ?? this.start();
      // A copy that waited for memory while the last process was retired belongs to this one.
      this.copies.set(key, copy);
      void process.ended.then(() => {
        forget();
        this.memory.release(reservation);
      });
      const { limits } = this.context;
      const { digest } = await process.call('load', { key, version: { name, version, uri }, files, limits });
      if (digest === summary.digest) return process;
      throw new EmberlineError('BAD_MODEL', `The model in ${uri} has changed since it was loaded. Restart the server.`);
    });
    loaded.catch(() => {
      forget();
      this.memory.release(reservation);
    });
    const copy = { reservation, loaded };
    this.copies.set(key, copy);
    return copy;
  }

  private start(): ScoringProcess {
    const process = new ScoringProcess();
    process.lowerPriority();
    void process.ended.then(() => process === this.process && this.retire());
    this.process = process;
    return process;
  }

  /** Sends no further request to the present process. */
  private retire(): void {
    this.process = undefined;
    this.copies.clear();
  }
}
