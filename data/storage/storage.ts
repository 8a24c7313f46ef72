export type Variables = Readonly<Record<string, string | undefined>>;

export interface RetryPolicy {
  tries: number;
  /** The wait after the first failure. It doubles after each further one. */
  firstWaitMilliseconds: number;
  /** A request that transfers no byte for this long is aborted, and counts as a failure. */
  stallMilliseconds: number;
}

export interface StorageSettings {
  /** Where credentials come from. The default is the process's environment. */
  variables?: Variables;
  /** Aborts requests and stops retries. */
  signal?: AbortSignal;
  retryPolicy?: Partial<RetryPolicy>;
}

export interface StoredFile {
  /** An absolute path, or a URL with no secret in it. */
  uri: string;
  bytes: number;
  /** Changes whenever the content does: an ETag, or the time and size of a local file. */
  version: string;
}

/** A file on this machine's disk, for DuckDB. It may be the original, so never write to it. */
export interface LocalFile {
  path: string;
  release(): Promise<void>;
}

export interface WriteOptions {
  /**
   * By default a write returns once the file would survive a power cut. False is faster, and is for files that are
   * checked before use, or that no process needs after a restart.
   */
  sync?: boolean;
}

/** Files by URI, wherever they are. A write is atomic: readers see all of the old content or all of the new. */
export interface Storage {
  /** Whether another thread would get a storage that behaves the same from `createStorage`, with no settings. */
  readonly isReproducible?: boolean;
  stat(uri: string): Promise<StoredFile | undefined>;
  /**
   * Every file below a folder, at any depth, in order of URI. Empty if the folder does not exist. `enters` is a hint:
   * subfolders for which it returns false may be skipped.
   */
  list(folder: string, enters?: (folder: string) => boolean): Promise<StoredFile[]>;
  /** Fails with NOT_FOUND. */
  read(uri: string): Promise<Uint8Array>;
  /** Fails if the file is no longer at that version. The bytes may be put in `buffer`, which must be large enough. */
  readRange(file: StoredFile, start: number, end: number, buffer?: Uint8Array): Promise<Uint8Array>;
  /** The whole file, or a copy of it that lasts until it is released. */
  open(file: StoredFile): Promise<LocalFile>;
  write(uri: string, content: Uint8Array | string, options?: WriteOptions): Promise<void>;
  /** Writes only if there is no such file, and says whether it did. Of several writers, exactly one does. */
  create(uri: string, content: Uint8Array | string, options?: WriteOptions): Promise<boolean>;
  /** `produce` writes a local file, which then becomes `uri`. Nothing is left behind if it fails. */
  writeFrom<T>(uri: string, produce: (path: string) => Promise<T>, options?: WriteOptions): Promise<T>;
  /** Renames a file within one storage, replacing any file at `to`. Fails with NOT_FOUND. */
  move(from: string, to: string): Promise<void>;
  /** Removes a file, or a folder with all that is in it. It is no error if there is none. */
  remove(uri: string): Promise<void>;
}
