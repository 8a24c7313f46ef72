import type { Environment } from '../../data/environment.js';
import {
  type ModelVersion,
  readClaim,
  type VersionOrigin,
  versionNumbers,
  versionOf,
} from '../../data/registry/versions.js';
import { unlessUnreadable } from '../../data/storage/records.js';

/**
 * Warns if a new version has learned from nothing that the one before it had not. The same pages prove that. Rows that
 * were read again into other pages, as when a file has grown only in its test rows, show by giving the same model.
 */
export async function warnOfSameRows(
  { name, version }: ModelVersion,
  { digest, training }: VersionOrigin,
  store: string,
  { storage, reporter }: Environment,
): Promise<void> {
  if (version === 1) return;
  const last = (await versionNumbers(storage, store, name)).findLast((number) => number < version);
  const earlier = last && (await unlessUnreadable(readClaim(storage, versionOf(store, name, last)), () => {}));
  if (!earlier) return;
  const isSameModel = earlier.digest === digest && (earlier.training ?? training)?.rows === training?.rows;
  if (!isSameModel && earlier.training?.hash !== training?.hash) return;
  reporter.warn(
    `This run has the same training rows as ${name}@${last}${isSameModel ? ', and gave the same model' : ''}. If it should ` +
      'have learned from new data, check that the data has arrived, and that no filter or split.testWhere keeps it out.',
  );
}
