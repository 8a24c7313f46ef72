// The messages between the Python package and this process, over standard input and output. A message is the length of
// its JSON as four bytes, little-endian, then the JSON, then as many payloads as its `sizes` lists.
import { writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';

const STDIN = 0;
const STDOUT = 1;
/** Smaller messages are joined, so that Python is woken once. */
const JOINED_BYTES = 2 ** 16;

export interface Request {
  call: string;
  arguments: never;
  /** The keys of models that Python has finished with. */
  close: number[];
  sizes: number[];
}

type OnRequest = (request: Request, payloads: Uint8Array[]) => void;

/** Yields each buffer that the next bytes belong in, and goes on when that is full. */
function* buffersToFill(onRequest: OnRequest): Generator<Uint8Array, never> {
  const length = Buffer.alloc(4);
  for (;;) {
    yield length;
    const json = Buffer.allocUnsafe(length.readUInt32LE());
    yield json;
    const request = JSON.parse(json.toString()) as Request;
    const payloads = request.sizes.map((size) => new Uint8Array(size));
    yield* payloads.filter(({ length }) => length > 0);
    onRequest(request, payloads);
  }
}

/** Bytes go from the pipe straight into their payload, so a large table is neither copied nor held twice. */
export function listen(onRequest: OnRequest, onEnd: () => void): void {
  const buffers = buffersToFill(onRequest);
  let unfilled = buffers.next().value;
  const onread = {
    buffer: (): Uint8Array => unfilled,
    callback(bytes: number): boolean {
      unfilled = bytes === unfilled.length ? buffers.next().value : unfilled.subarray(bytes);
      return true;
    },
  };
  const options = { fd: STDIN, readable: true, writable: false, onread };
  new Socket(options as SocketConstructorOpts).on('end', onEnd).on('error', onEnd).resume();
}

/** Writes before it returns, so that progress gets through while a fit keeps this thread busy. */
export function send(message: object, payloads: readonly Uint8Array[] = []): void {
  const sizes = payloads.map(({ length }) => length);
  const json = Buffer.from(JSON.stringify({ ...message, sizes }));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(json.length);
  const parts = [length, json, ...payloads];
  const isSmall = sizes.reduce((sum, size) => sum + size, 0) < JOINED_BYTES;
  try {
    for (const part of isSmall ? [Buffer.concat(parts)] : parts) {
      for (let at = 0; at < part.length; ) at += writeSync(STDOUT, part, at, Math.min(part.length - at, 2 ** 30));
    }
  } catch (error) {
    // Python has stopped listening, and the end of the input will stop this process.
    if (!['EPIPE', 'EOF'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

/** A pipeline written in TypeScript may print, which must not get among the messages. */
export function reserveStdout(): void {
  Object.defineProperty(process, 'stdout', { get: () => process.stderr });
}
