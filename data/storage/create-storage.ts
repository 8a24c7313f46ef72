import { LocalStorage } from './local.js';
import type { Storage } from './storage.js';

export function createStorage(): Storage {
  return new LocalStorage();
}
