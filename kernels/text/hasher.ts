import type { TextLists, Texts } from './spans.js';

export interface Hashing {
  buckets: number;
  /** `spark2` treats the last one to three bytes as Spark did before 3.0. */
  variant: 'murmur3' | 'spark2';
}

/** Compressed rows, with each row's indices ascending. */
export interface CountRows {
  rowStarts: Int32Array;
  indices: Int32Array;
  values: Float32Array;
}

/** MurmurHash3 x86_32 of UTF-8 with seed 42, signed, modulo the buckets. Every device must give the same bits. */
export interface TermHasher {
  bucketOfEach(terms: Texts, hashing: Hashing): Promise<Int32Array>;
  /** How many of each row's terms fall in each bucket. */
  countBuckets(rows: TextLists, hashing: Hashing): Promise<CountRows>;
}
