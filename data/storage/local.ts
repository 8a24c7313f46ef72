import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { EmberlineError } from '../../spec/errors.js';
import { explainFileError } from './file-errors.js';
import type { LocalFile, Storage, StoredFile } from './storage.js';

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

/** `writeFile` comes back to the event loop after every 512 KB, and waits there while this thread computes. */
async function writeAtOnce(path: string, content: Uint8Array | string): Promise<void> {
  if (typeof content === 'string') return writeFile(path, content);
  const handle = await open(path, 'w');
  try {
    for (let at = 0; at < content.length; ) {
      at += (await handle.write(content, at, Math.min(content.length - at, 2 ** 30))).bytesWritten;
    }
  } finally {
    await handle.close();
  }
}

export class LocalStorage implements Storage {
  async stat(uri: string): Promise<StoredFile | undefined> {
    try {
      const found = await stat(uri, { bigint: true });
      return found.isFile() ? { uri, bytes: Number(found.size), version: `${found.mtimeNs}-${found.size}` } : undefined;
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw explainFileError(error, uri);
    }
  }

  async list(folder: string): Promise<StoredFile[]> {
    const names = await readdir(folder).catch((error: unknown) => {
      if (isAbsent(error)) return [];
      throw explainFileError(error, folder);
    });
    const found = await Promise.all(
      names.map(async (name) => (await this.stat(join(folder, name))) ?? this.list(join(folder, name))),
    );
    return found.flat().sort((a, b) => (a.uri < b.uri ? -1 : 1));
  }

  read(uri: string): Promise<Uint8Array> {
    return explaining(uri, () => readFile(uri));
  }

  readRange(file: StoredFile, start: number, end: number): Promise<Uint8Array> {
    return explaining(file.uri, async () => {
      await this.requireUnchanged(file);
      const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(end, file.bytes) - start));
      const handle = await open(file.uri);
      try {
        for (let filled = 0; filled < bytes.length; ) {
          const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, start + filled);
          if (bytesRead === 0) throw changed(file);
          filled += bytesRead;
        }
      } finally {
        await handle.close();
      }
      return bytes;
    });
  }

  async open(file: StoredFile): Promise<LocalFile> {
    await this.requireUnchanged(file);
    return { path: file.uri, release: async () => {} };
  }

  write(uri: string, content: Uint8Array | string): Promise<void> {
    return this.writeFrom(uri, (path) => writeAtOnce(path, content));
  }

  create(uri: string, content: Uint8Array | string): Promise<boolean> {
    return withDraft(uri, async (draft) => {
      await writeFile(draft, content);
      try {
        await link(draft, uri);
        return true;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
        throw error;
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
