// Importing this file loads DuckDB, so modules that every job needs import it only when they run a query.
export { DuckDBDataChunk, DuckDBInstance } from '@duckdb/node-api';
export { connectBeyondPool } from './own-thread.js';
