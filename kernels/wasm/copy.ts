// V8 copies to and from shared memory a word or a byte at a time, in `set` and `slice` alike. A Buffer's `fill` is a
// plain memcpy.

/** Below this, the call into Node costs more than it saves. */
const FEWEST_BYTES = 512;

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function copyBytes(source: Uint8Array, target: Buffer, at: number): void {
  if (source.length < FEWEST_BYTES) target.set(source, at);
  else target.fill(source, at, at + source.length);
}

/** A copy that outlives the kernel memory that `view` is in. */
export function copyOut<T extends Uint8Array | Int32Array | Float32Array | Float64Array>(view: T): T {
  const copy = new (view.constructor as new (length: number) => T)(view.length);
  copyBytes(bytesOf(view), bytesOf(copy), 0);
  return copy;
}
