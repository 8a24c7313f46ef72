import { createRequire } from 'node:module';

type Bindings = typeof import('@duckdb/node-bindings');

let loaded: Bindings | undefined;

/** DuckDB's native library. It is loaded at its first use, since a job without SQL never needs it. */
export function duckdb(): Bindings {
  loaded ??= createRequire(import.meta.url)('@duckdb/node-bindings') as Bindings;
  return loaded;
}
