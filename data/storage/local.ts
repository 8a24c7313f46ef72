import { randomUUID } from 'node:crypto';
import { type BigIntStats, closeSync, openSync, read, statSync } from 'node:fs';
import { link, mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { EmberlineError } from '../../spec/errors.js';
import { explainFileError } from './file-errors.js';
import type { LocalFile, Storage, StoredFile } from './storage.js';

const readFrom = promisify(read);
/** What FAT and some network shares answer to a link, on Linux, macOS and Windows. */
const NO_LINKS = ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR'];

function versionOf({ mtimeNs, size }: BigIntStats): string {
  return `${mtimeNs}-${size}`;
}

function isAbsent(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === 'ENOENT' || code === 'ENOTDIR';
}

async function explaining<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw explainFileError(error, path);
  }
}

/** Gives `work` a hidden name beside `path`, from where a rename or link is atomic. */
function withDraft<T>(path: string, work: (draft: string) => Promise<T>): Promise<T> {
  return explaining(path, async () => {
    await mkdir(dirname(path), { recursive: true });
    const draft = join(dirname(path), `.${randomUUID()}.tmp`);
    try {
      return await work(draft);
    } finally {
      await rm(draft, { force: true });
    }
  });
}

export class LocalStorage implements Storage {
  async stat(uri: string): Promise<StoredFile | undefined> {
    try {
      const found = await stat(uri, { bigint: true });
      return found.isFile() ? { uri, bytes: Number(found.size), version: versionOf(found) } : undefined;
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw explainFileError(error, uri);
    }
  }

  async list(folder: string, enters?: (folder: string) => boolean): Promise<StoredFile[]> {
    const names = await readdir(folder).catch((error: unknown) => {
      if (isAbsent(error)) return [];
      throw explainFileError(error, folder);
    });
    const found = await Promise.all(
      names.map(async (name) => {
        const path = join(folder, name);
        return (await this.stat(path)) ?? (enters?.(path) === false ? [] : this.list(path, enters));
      }),
    );
    return found.flat().sort((a, b) => (a.uri < b.uri ? -1 : 1));
  }

  read(uri: string): Promise<Uint8Array> {
    return explaining(uri, () => readFile(uri));
  }

  /** Only the read itself is waited for, so it goes on while this thread computes. */
  readRange(file: StoredFile, start: number, end: number, room?: Uint8Array): Promise<Uint8Array> {
    return explaining(file.uri, async () => {
      const found = statSync(file.uri, { bigint: true, throwIfNoEntry: false });
      if (!found || versionOf(found) !== file.version) throw changed(file);
      const size = Math.max(0, Math.min(end, file.bytes) - start);
      const bytes = room?.subarray(0, size) ?? Buffer.allocUnsafeSlow(size);
      const handle = openSync(file.uri, 'r');
      try {
        for (let filled = 0; filled < size; ) {
          const { bytesRead } = await readFrom(handle, bytes, filled, size - filled, start + filled);
          if (bytesRead === 0) throw changed(file);
          filled += bytesRead;
        }
      } finally {
        closeSync(handle);
      }
      return bytes;
    });
  }

  async open(file: StoredFile): Promise<LocalFile> {
    await this.requireUnchanged(file);
    return { path: file.uri, release: async () => {} };
  }

  write(uri: string, content: Uint8Array | string): Promise<void> {
    return this.writeFrom(uri, (path) => writeFile(path, content));
  }

  create(uri: string, content: Uint8Array | string): Promise<boolean> {
    return withDraft(uri, async (draft) => {
      await writeFile(draft, content);
      try {
        await link(draft, uri);
        return true;
      } catch (error) {
        const { code = '' } = error as NodeJS.ErrnoException;
        if (code === 'EEXIST') return false;
        if (!NO_LINKS.includes(code)) throw error;
        throw new EmberlineError(
          'UNSUPPORTED',
          `${dirname(uri)} is on a file system without hard links, which stores and folders of scores need. Use another disk.`,
          { cause: error },
        );
      }
    });
  }

  writeFrom<T>(uri: string, produce: (path: string) => Promise<T>): Promise<T> {
    return withDraft(uri, async (draft) => {
      const result = await produce(draft);
      await rename(draft, uri);
      return result;
    });
  }

  move(from: string, to: string): Promise<void> {
    return explaining(from, async () => {
      await mkdir(dirname(to), { recursive: true });
      await rename(from, to);
    });
  }

  remove(uri: string): Promise<void> {
    return explaining(uri, () => rm(uri, { recursive: true, force: true }));
  }

  private async requireUnchanged(file: StoredFile): Promise<void> {
    if ((await this.stat(file.uri))?.version !== file.version) throw changed(file);
  }
}

function changed(file: StoredFile): EmberlineError {
  return new EmberlineError('BAD_FILE', `${file.uri} changed while it was being read. Run again once it is complete.`);
}
