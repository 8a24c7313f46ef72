// Stands in, within the bundle of emberline/scorer, for the little that scoring uses of Node.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';

// The slash names the package, and not Node's own module.
export { Buffer } from 'buffer/';
export { exp as 'Math.exp', log as 'Math.log' } from '../kernels/exp-log.js';

export const isAscii = (bytes) => bytes.every((byte) => byte < 128);

/** Web Crypto would do, but it is absent from pages that are not served over HTTPS. */
export function createHash(algorithm) {
  if (algorithm !== 'sha256') throw new Error(`The scorer's bundle has no ${algorithm}.`);
  const hash = sha256.create();
  return {
    update(content) {
      hash.update(typeof content === 'string' ? new TextEncoder().encode(content) : content);
      return this;
    },
    digest: () => bytesToHex(hash.digest()),
  };
}
