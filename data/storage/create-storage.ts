import { LocalStorage } from './local.js';
import { type StorageService, serviceOf } from './schemes.js';
import type { Storage, StorageSettings } from './storage.js';
import { isUrl } from './uri.js';

/** Sends each call to the storage that its URI names: local files for a path, or the service of the URL's scheme. */
export function createStorage(settings: StorageSettings = {}): Storage {
  const local = new LocalStorage();
  const loaded = new Map<StorageService, Promise<Storage>>();
  const of = async (uri: string): Promise<Storage> => {
    if (!isUrl(uri)) return local;
    const service = serviceOf(uri);
    const storage = loaded.get(service) ?? service.load(settings);
    loaded.set(service, storage);
    return storage;
  };
  const storage: Storage = {
    stat: async (uri) => (await of(uri)).stat(uri),
    list: async (folder, enters) => (await of(folder)).list(folder, enters),
    read: async (uri) => (await of(uri)).read(uri),
    readRange: async (file, ...range) => (await of(file.uri)).readRange(file, ...range),
    open: async (file) => (await of(file.uri)).open(file),
    write: async (uri, ...rest) => (await of(uri)).write(uri, ...rest),
    create: async (uri, ...rest) => (await of(uri)).create(uri, ...rest),
    writeFrom: async (uri, ...rest) => (await of(uri)).writeFrom(uri, ...rest),
    move: async (from, to) => (await of(from)).move(from, to),
    remove: async (uri) => (await of(uri)).remove(uri),
  };
  // It is not enumerable, so a storage that is spread from this one, to guard or count its calls, does not have it.
  return Object.defineProperty(storage, 'isReproducible', { value: !settings.variables && !settings.retryPolicy });
}
