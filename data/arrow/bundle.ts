import { createRequire } from 'node:module';

/**
 * apache-arrow as the single file that it also ships, which loads several times faster than its modules do. Its objects
 * are for our own files: a table that a user gets is made with the package's usual classes.
 */
export const arrow: typeof import('apache-arrow') = createRequire(import.meta.url)('apache-arrow/Arrow.esnext.min');
