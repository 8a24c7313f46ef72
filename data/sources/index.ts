export type { FileProfile, RejectedRow, SourceFile, SourcePartition, SourceTable } from '../formats/common/profile.js';
export { PROFILE_VERSION } from '../formats/common/profile.js';
export { checkRejectedShare } from '../formats/common/rejected-rows.js';
export { inspectFile } from './inspect.js';
export { openPartition } from './open-pack.js';
export type { OpenPartition } from './open-partition.js';
export { unify } from './unify.js';
