import type { ColumnSchema } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { SourceSpec } from '../../spec/source.js';
import { quoted } from '../../spec/wording.js';
import { folderType, folderValueFits } from './folder-columns.js';
import type { ConstantRead, FieldRead, FileColumn, FileProfile } from './profile.js';
import { widen } from './sql-types.js';

/** One column, as all the files have it. */
export interface GatheredColumn {
  name: string;
  inFiles: Map<FileProfile, FileColumn>;
  inFolders: Map<FileProfile, string | null>;
  declared?: string;
  expected?: string;
}

export interface SettledColumn extends ColumnSchema {
  readOf(profile: FileProfile): FieldRead | ConstantRead;
}

/** A type that some file needs. */
export interface Claim {
  type: string;
  uri: string;
  exceedsDouble?: boolean;
}

function widenClaims(name: string, claims: Claim[]): string | undefined {
  if (claims.length === 0) return undefined;
  const join = (some: Claim[]): string | undefined => {
    const type = widen(some.map((claim) => claim.type));
    return type === 'DOUBLE' && some.some((claim) => claim.exceedsDouble) ? undefined : type;
  };
  const type = join(claims);
  if (type) return type;
  const kinds = [
    ...new Map(claims.toReversed().map((claim) => [`${claim.type} ${claim.exceedsDouble}`, claim])).values(),
  ];
  const pairs = kinds.flatMap((first, at) => kinds.slice(at + 1).map((second) => [first, second]));
  const [first, second] = (pairs.find((pair) => !join(pair)) ?? pairs[0]).sort((a, b) => (a.uri < b.uri ? -1 : 1));
  throw new EmberlineError(
    'SCHEMA_CLASH',
    `The column ${quoted(name)} is ${first.type} in ${first.uri} but ${second.type} in ${second.uri}, and no type holds ` +
      'both without loss. Give it a type, such as VARCHAR, under "columns".',
  );
}

export function settleColumn(
  column: GatheredColumn,
  _source: SourceSpec,
  _warn: (text: string) => void,
): SettledColumn {
  const { name, inFiles, inFolders, declared, expected } = column;
  const claims: Claim[] = [];
  for (const [{ file, pieces }, { type, exceedsDouble }] of inFiles) {
    if (type && pieces.length > 0) claims.push({ type, uri: file.uri, exceedsDouble });
  }
  const named = [...inFolders].flatMap(([{ file }, value]) => (value === null ? [] : [{ uri: file.uri, value }]));
  if (named.length > 0) claims.push({ type: folderType(named.map(({ value }) => value)), uri: named[0].uri });

  const type =
    declared ??
    (expected === 'VARCHAR' ? expected : widenClaims(name, claims)) ??
    [...inFiles.values()].find((found) => found.type)?.type ??
    expected ??
    'VARCHAR';
  const misfit = named.find(({ value }) => !folderValueFits(value, type));
  if (misfit) {
    throw new EmberlineError(
      'WRONG_TYPE',
      `The folder of ${misfit.uri} gives ${quoted(name)} the value ${quoted(misfit.value)}, which is not of the type ` +
        `${type}. Rename the folder, or give the column another type under "columns".`,
    );
  }
  return {
    name,
    type,
    readOf(profile) {
      const found = inFiles.get(profile);
      if (!found?.type) return { constant: inFolders.get(profile) ?? null };
      return { field: found.field, name: found.name, type: found.type };
    },
  };
}
