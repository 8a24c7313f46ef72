import { join, resolve } from 'node:path';

export function isUrl(uri: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(uri);
}

export function joinUri(folder: string, ...names: string[]): string {
  return isUrl(folder) ? [folder.replace(/\/+$/, ''), ...names].join('/') : join(folder, ...names);
}

/** A URL stays as it is; a relative path is taken from the folder `base`. */
export function resolveUri(base: string, uri: string): string {
  return isUrl(uri) ? uri : resolve(base, uri);
}
