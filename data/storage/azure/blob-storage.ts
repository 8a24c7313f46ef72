import { setMaxListeners } from 'node:events';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BlobServiceClient } from '@azure/storage-blob';
import { EmberlineError } from '../../../spec/errors.js';
import { explainFileError } from '../file-errors.js';
import { scratchPath } from '../scratch.js';
import type { LocalFile, Storage, StoredFile } from '../storage.js';
import { plainUrl } from '../uri.js';
import { writePieces } from '../write-pieces.js';
import { settingsOf, type Variables, variableOf } from './accounts.js';
import { connect } from './clients.js';
import { locate } from './location.js';
import { BlobFault, explainFault, inParallel, type Patience, USUAL_PATIENCE, withRetries } from './requests.js';
import {
  type Content,
  download,
  isFault,
  isFolder,
  listBelow,
  PIECE_BYTES,
  PIECES_AT_ONCE,
  type Remote,
  upload,
  versionOf,
} from './transfer.js';

export interface BlobSettings {
  /** Where credentials come from. The default is the process's environment. */
  variables?: Variables;
  /** Cuts requests short, and ends retries. */
  signal?: AbortSignal;
  patience?: Partial<Patience>;
}

const REMOVALS_AT_ONCE = 16;
const COPY_POLL_MILLISECONDS = 250;

export class BlobStorage implements Storage {
  private readonly services = new Map<string, Promise<BlobServiceClient>>();

  constructor(private readonly settings: BlobSettings = {}) {
    if (settings.signal) setMaxListeners(0, settings.signal);
  }

  stat(uri: string): Promise<StoredFile | undefined> {
    return this.at(uri, async ({ blob, name, ask }, isAnonymous) => {
      if (name === '') return undefined;
      const found = await ask((attempt) => blob.getProperties(attempt)).catch((error) =>
        unlessAbsent(error, isAnonymous),
      );
      if (!found || isFolder(found.metadata)) return undefined;
      return { uri: plainUrl(uri), bytes: found.contentLength ?? 0, version: versionOf(found.etag) };
    });
  }

  list(folder: string): Promise<StoredFile[]> {
    const start = plainUrl(folder).replace(/(?<![:/])\/*$/, '/');
    return this.at(folder, async (remote, isAnonymous) => {
      const listed = await listBelow(remote).catch((error) => unlessAbsent(error, isAnonymous));
      return (listed ?? [])
        .filter((item) => !item.isFolder)
        .map(({ name, bytes, version }) => ({ uri: start + name, bytes, version }))
        .sort((a, b) => (a.uri < b.uri ? -1 : 1));
    });
  }

  read(uri: string): Promise<Uint8Array> {
    return this.at(uri, (remote) => download(remote));
  }

  async readRange(file: StoredFile, start: number, end: number): Promise<Uint8Array> {
    const last = Math.min(end, file.bytes);
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, last - start));
    await this.readPieces(file, start, last, (piece, position) => bytes.set(piece, position - start));
    return bytes;
  }

  async open(file: StoredFile): Promise<LocalFile> {
    const path = scratchPath(/(\.\w+){0,2}$/.exec(file.uri)?.[0]);
    const release = (): Promise<void> => rm(path, { force: true });
    try {
      await withFile(path, 'w', (handle) =>
        this.readPieces(file, 0, file.bytes, async (piece, position) => {
          await writePieces(handle, [piece], position);
        }),
      );
    } catch (error) {
      await release();
      throw explainFileError(error, path);
    }
    return { path, release };
  }

  async write(uri: string, content: Uint8Array | string): Promise<void> {
    await this.at(uri, (remote) => upload(remote, contentOf(content), false));
  }

  create(uri: string, content: Uint8Array | string): Promise<boolean> {
    return this.at(uri, (remote) => upload(remote, contentOf(content), true));
  }

  async writeFrom<T>(uri: string, produce: (path: string) => Promise<T>): Promise<T> {
    const path = scratchPath('.upload');
    try {
      const result = await produce(path);
      await withFile(path, 'r', async (handle) => {
        const slice = async (start: number, end: number): Promise<Uint8Array> => {
          this.settings.signal?.throwIfAborted();
          const bytes = Buffer.allocUnsafeSlow(end - start);
          const { bytesRead } = await handle.read(bytes, 0, bytes.length, start);
          if (bytesRead < bytes.length) throw new Error(`${path} was cut short by another program.`);
          return bytes;
        };
        const { size } = await handle.stat();
        await this.at(uri, (remote) => upload(remote, { bytes: size, slice }, false));
      });
      return result;
    } catch (error) {
      throw explainFileError(error, path);
    } finally {
      await rm(path, { force: true });
    }
  }

  /** Azure makes the copy, so no byte comes here. */
  move(from: string, to: string): Promise<void> {
    return this.at(from, (source) =>
      this.at(to, async ({ blob, ask }) => {
        const started = await ask(async ({ abortSignal }) =>
          (await blob.beginCopyFromURL(source.blob.url, { abortSignal })).getOperationState(),
        );
        for (let status = started.isCompleted ? 'success' : 'pending'; status !== 'success'; ) {
          if (status !== 'pending') throw new BlobFault(undefined, 'CopyFailed');
          await sleep(COPY_POLL_MILLISECONDS, undefined, { signal: this.settings.signal });
          status = (await ask((attempt) => blob.getProperties(attempt))).copyStatus ?? 'success';
        }
        await ask((attempt) => source.blob.deleteIfExists(attempt));
      }),
    );
  }

  remove(uri: string): Promise<void> {
    return this.at(uri, async (remote, isAnonymous) => {
      const { container, name, ask } = remote;
      const erase = (whole: string): Promise<unknown> =>
        ask((attempt) => container.deleteBlob(whole, attempt)).catch((error) => unlessAbsent(error, isAnonymous));
      const below = (await listBelow(remote).catch((error) => unlessAbsent(error, isAnonymous))) ?? [];
      const namesOf = (folders: boolean): string[] =>
        below.filter((item) => item.isFolder === folders).map((item) => (name ? `${name}/${item.name}` : item.name));
      const files = namesOf(false);
      await inParallel(files.length, REMOVALS_AT_ONCE, (index) => erase(files[index]));
      // In a hierarchical namespace, a folder can go only once it is empty.
      for (const folder of [...namesOf(true).sort().reverse(), name]) if (folder) await erase(folder);
    });
  }

  private readPieces(
    { uri, version }: StoredFile,
    first: number,
    last: number,
    take: (piece: Uint8Array, position: number) => Promise<void> | void,
  ): Promise<void> {
    return this.at(uri, (remote) =>
      inParallel(Math.max(0, Math.ceil((last - first) / PIECE_BYTES)), PIECES_AT_ONCE, async (index) => {
        this.settings.signal?.throwIfAborted();
        const start = first + index * PIECE_BYTES;
        await take(await download(remote, { start, end: Math.min(last, start + PIECE_BYTES), version }), start);
      }),
    );
  }

  private async at<T>(uri: string, work: (remote: Remote, isAnonymous: boolean) => Promise<T>): Promise<T> {
    const { variables = process.env, signal, patience } = this.settings;
    const location = locate(uri, variables);
    const { account, endpoint, name } = location;
    const access = settingsOf(account, variables);
    const isAnonymous = !(access.key || access.sas || access.identity);
    const service =
      this.services.get(endpoint) ??
      connect(location, access).catch((error: Error) => {
        const setting = variableOf(account, access.identity ? 'IDENTITY' : 'CONNECTION_STRING');
        throw new EmberlineError(
          'ACCESS_DENIED',
          `${setting} cannot be used (${error.name}). Check it, and the variables that it needs.`,
        );
      });
    this.services.set(endpoint, service);
    const container = (await service).getContainerClient(location.container);
    const ask: Remote['ask'] = (request) => withRetries({ ...USUAL_PATIENCE, ...patience }, signal, request);
    try {
      return await work({ container, blob: container.getBlockBlobClient(name), name, ask }, isAnonymous);
    } catch (error) {
      throw explainFault(error, location, isAnonymous);
    }
  }
}

/** To a stranger, Azure says ResourceNotFound of a private container, which is not the same as an absent blob. */
function unlessAbsent(error: unknown, isAnonymous: boolean): undefined {
  if (isFault(error, 404) && !(isAnonymous && error.code === 'ResourceNotFound')) return undefined;
  throw error;
}

function contentOf(content: Uint8Array | string): Content {
  const bytes =
    typeof content === 'string'
      ? Buffer.from(content)
      : Buffer.from(content.buffer, content.byteOffset, content.length);
  return { bytes: bytes.length, slice: (start, end) => bytes.subarray(start, end) };
}

async function withFile(path: string, flags: string, work: (handle: FileHandle) => Promise<void>): Promise<void> {
  const handle = await open(path, flags);
  try {
    await work(handle);
  } finally {
    await handle.close();
  }
}
