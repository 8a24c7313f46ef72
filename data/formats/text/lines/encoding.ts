import { isAscii, isUtf8 } from 'node:buffer';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { Environment } from '../../../environment.js';
import type { Coding, SourceFile } from '../../common/profile.js';
import { readHead, withSeekableText } from './decoded.js';

/** The encoding that a byte-order mark or the pattern of zero bytes shows, if any. */
export function markedEncoding(head: Buffer): string | undefined {
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) return 'utf-8';
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  // In UTF-16, every delimiter, digit and line end has a zero byte, always on the same side.
  const zeros = [0, 0];
  const sample = head.subarray(0, 2048);
  for (const [at, byte] of sample.entries()) if (byte === 0) zeros[at & 1]++;
  if (zeros[1] > sample.length / 16 && zeros[0] < zeros[1] / 8) return 'utf-16le';
  return zeros[0] > sample.length / 16 && zeros[1] < zeros[0] / 8 ? 'utf-16be' : undefined;
}

/** Thrown by a format's scan, for `withCoding` to try again in another encoding. */
class NotUtf8 extends Error {
  constructor(
    readonly line: number,
    readonly sample: Buffer,
  ) {
    super('not UTF-8');
  }
}

/**
 * Checks text that is only assumed to be UTF-8, and throws NotUtf8 if most of its non-ASCII bytes are invalid. A few
 * invalid bytes among valid characters only make bad rows.
 */
export class Utf8Watch {
  private settled: boolean;

  constructor(assumed: boolean) {
    this.settled = !assumed;
  }

  /** `bytes` are whole lines, of which the first is `firstLine`. */
  see(bytes: Uint8Array, firstLine: number): void {
    if (this.settled || isAscii(bytes)) return;
    this.settled = true;
    if (isUtf8(bytes)) return;
    const copy = Buffer.from(bytes);
    const text = copy.toString();
    const wide = text.replace(/[\0-\x7f\ufeff]+/g, '');
    const good = wide.replaceAll('\ufffd', '').length;
    if (good > wide.length - good) return;
    const before = text.slice(0, text.indexOf('\ufffd'));
    throw new NotUtf8(firstLine + before.split(/\r\n|\r|\n/).length - 1, copy);
  }
}

/** Western words have an accent here and there. In Cyrillic, Greek and Asian text nearly every letter is a high byte. */
function looksWestern(sample: Buffer): boolean {
  const runs = sample.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  const inRuns = (least: number): number => runs.reduce((sum, run) => sum + (run.length >= least ? run.length : 0), 0);
  return inRuns(3) < inRuns(1) / 4 && !/[\x81\x8d\x8f\x90\x9d]/.test(runs.join(''));
}

/** Runs `scan` in the file's encoding. With no byte-order mark or setting it tries UTF-8, and then windows-1252. */
export async function withCoding<T extends { warnings: string[] }>(
  file: SourceFile,
  declared: string | undefined,
  env: Environment,
  folder: string | undefined,
  scan: (coding: Coding, watch: () => Utf8Watch) => Promise<T>,
): Promise<T & { coding: Coding }> {
  const { head, gzip } = await readHead(file, env);
  const known = markedEncoding(head) ?? (declared && new TextDecoder(declared).encoding);
  const inEncoding = (encoding: string, assumed: boolean): Promise<T & { coding: Coding }> =>
    withSeekableText(file, { gzip, encoding }, folder, env, (coding) => scan(coding, () => new Utf8Watch(assumed)));
  try {
    return await inEncoding(known ?? 'utf-8', known === undefined);
  } catch (error) {
    if (!(error instanceof NotUtf8)) throw error;
    const place = `${file.uri}, line ${formatCount(error.line)}: the text is not UTF-8`;
    if (!looksWestern(error.sample)) {
      throw new EmberlineError(
        'AMBIGUOUS_INPUT',
        `${place}, and nothing says which code page it is in. ` +
          'Set the source\'s "encoding", as in windows-1251, windows-1252, shift_jis or gbk.',
      );
    }
    const contents = await inEncoding('windows-1252', false);
    contents.warnings.push(
      `${place}, so the file is read as windows-1252. If that is wrong, set the source's "encoding".`,
    );
    return contents;
  }
}
