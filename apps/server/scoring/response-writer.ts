import { setImmediate as nextTurn } from 'node:timers/promises';
import { formatCount, plural } from '../../../spec/text/wording.js';
import type { Model, Prediction } from '../../library/types.js';
import { HttpError } from '../http-error.js';
import type { HttpScoreRequest } from './request.js';

/** Explanations are made a slice of rows at a time. The kernel works on 64 rows at once, so more would gain nothing. */
const SLICE_ROWS = 64;
const SLICE_BYTES = 2 ** 20;

/** The JSON of an answer, or the error that its caller gets instead. */
export type ScoringOutcome = string | Error;

/** Scores requests with one model and writes the answers, in whichever process holds that model. */
export class ResponseWriter {
  private readonly opening: string;
  /** The least that a scored row's probabilities take in an answer. */
  private readonly leastRowBytes: number;

  constructor(
    private readonly model: Model,
    private readonly mostBytes: number,
  ) {
    const { name, version, digest, classes = [] } = model;
    this.opening = `{"model":${JSON.stringify({ name, version, digest })},"predictions":[`;
    this.leastRowBytes = classes.reduce<number>((sum, label) => sum + `"${label}":0,`.length, 0);
  }

  /** Scores small requests as one batch. A row's score is the same in any batch, and costs far less there. */
  async answerTogether(requests: HttpScoreRequest[]): Promise<ScoringOutcome[]> {
    const rows: object[] = [];
    for (const request of requests) for (const row of request.rows) rows.push(row);
    let isWarned = false;
    const onWarning = (): void => {
      isWarned = true;
    };
    const [{ threshold }] = requests;
    const areAlike = requests.length > 1 && requests.every((request) => request.threshold === threshold);
    const predictions = areAlike && (await this.model.predict(rows, { threshold, onWarning }).catch(() => undefined));
    if (predictions && !isWarned) {
      return requests.map((request) => this.wholeAnswer(request, predictions.splice(0, request.rows.length), []));
    }
    // A fault or a warning quotes a row, and belongs to that row's caller alone.
    const outcomes: ScoringOutcome[] = [];
    for (const request of requests) {
      const warnings: string[] = [];
      try {
        const own = await this.model.predict(request.rows, {
          threshold: request.threshold,
          onWarning: (warning) => warnings.push(warning),
        });
        outcomes.push(this.wholeAnswer(request, own, warnings));
      } catch (error) {
        outcomes.push(error as Error);
      }
    }
    return outcomes;
  }

  /** Gives the answer in pieces. Between two of them other requests get a turn, and the caller may stop. */
  async *answerInPieces({ rows, explain, threshold, kept }: HttpScoreRequest): AsyncGenerator<Buffer> {
    const leastBytes = rows.length * this.leastRowBytes;
    if (leastBytes > this.mostBytes) throw this.tooLarge(this.leastRowBytes);
    const warnings: string[] = [];
    // All rows are scored first, so that errors and warnings count rows from the start of the request.
    const scored = await this.model.predict(rows, { threshold, onWarning: (warning) => warnings.push(warning) });
    const [opening, closing] = [Buffer.from(this.opening), Buffer.from(closingJson(warnings))];
    let bytes = opening.length + closing.length;
    yield opening;
    for (let first = 0, count = 1; first < rows.length; ) {
      const end = Math.min(rows.length, first + count);
      const predictions = explain
        ? await this.model.predict(rows.slice(first, end), { explain, threshold, onWarning() {} })
        : scored.slice(first, end);
      const piece = Buffer.from(predictionsJson(predictions, kept, first));
      bytes += piece.length;
      if (bytes > this.mostBytes) throw this.tooLarge(bytes / end);
      yield piece;
      const fitting = Math.ceil((SLICE_BYTES * predictions.length) / piece.length);
      [first, count] = [end, explain ? Math.min(SLICE_ROWS, fitting) : fitting];
      if (first < rows.length) await nextTurn();
    }
    yield closing;
  }

  private wholeAnswer({ kept }: HttpScoreRequest, predictions: Prediction[], warnings: string[]): ScoringOutcome {
    const json = this.opening + predictionsJson(predictions, kept, 0) + closingJson(warnings);
    // A character is three bytes at most, so most answers need no counting.
    const bytes = 3 * json.length > this.mostBytes ? Buffer.byteLength(json) : 0;
    return bytes > this.mostBytes ? this.tooLarge(bytes / predictions.length) : json;
  }

  private tooLarge(rowBytes: number): HttpError {
    const fitting = plural(Math.floor(this.mostBytes / rowBytes), 'row');
    return new HttpError(
      413,
      'LIMIT',
      `The answer would pass the limit of ${formatCount(this.mostBytes)} bytes (--max-answer), which holds about ` +
        `${fitting} like these. Send fewer at a time, or score them as a batch.`,
    );
  }
}

/** Put together as text, since JSON.stringify cannot write a long integer. `first` is the first prediction's row. */
function predictionsJson(predictions: Prediction[], kept: string[], first: number): string {
  let json = '';
  for (let at = 0; at < predictions.length; at++) {
    json += `${first + at === 0 ? '{' : ',{'}${kept[first + at]}${JSON.stringify(predictions[at]).slice(1)}`;
  }
  return json;
}

function closingJson(warnings: string[]): string {
  return warnings.length === 0 ? ']}' : `],"warnings":${JSON.stringify(warnings)}}`;
}
