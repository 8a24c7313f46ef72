import { randomUUID } from 'node:crypto';
import type { BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import { type Attempt, BlobFault, inParallel } from './requests.js';

export const PIECE_BYTES = 8 * 2 ** 20;
export const PIECES_AT_ONCE = 4;
const MOST_BLOCKS = 50_000;
const MOST_UPLOADS = 4;

/** A blob, and the way to make a request about it that is tried again when it may pass. */
export interface Remote {
  container: ContainerClient;
  blob: BlockBlobClient;
  name: string;
  ask<T>(request: (attempt: Attempt) => Promise<T>): Promise<T>;
}

export interface Content {
  bytes: number;
  slice(start: number, end: number): Promise<Uint8Array> | Uint8Array;
}

export function isFault(error: unknown, status: number, code?: string): error is BlobFault {
  return error instanceof BlobFault && error.status === status && (code === undefined || error.code === code);
}

/** The whole blob, or a range of one version of it. */
export function download(
  { blob, ask }: Remote,
  range?: { start: number; end: number; version: string },
): Promise<Uint8Array> {
  return ask(async ({ abortSignal, onProgress }) => {
    const conditions = range && { ifMatch: `"${range.version}"` };
    const options = { abortSignal, conditions, maxRetryRequests: 0 };
    const { contentLength = 0, readableStreamBody } = await blob.download(
      range?.start,
      range && range.end - range.start,
      options,
    );
    const bytes = Buffer.allocUnsafeSlow(range ? range.end - range.start : contentLength);
    let filled = 0;
    for await (const chunk of readableStreamBody ?? []) {
      filled += (chunk as Buffer).copy(bytes, filled);
      onProgress();
    }
    if (filled !== bytes.length) throw new BlobFault(undefined, 'CutShort');
    return bytes;
  });
}

/** The blob changes at one stroke. With `onlyNew` it is written only if there is none, and the result says whether it was. */
export async function upload(remote: Remote, content: Content, onlyNew: boolean): Promise<boolean> {
  const { blob, container, ask } = remote;
  const writer = randomUUID();
  const options = onlyNew ? { conditions: { ifNoneMatch: '*' }, metadata: { writer } } : {};
  for (let tried = 1; ; tried++) {
    try {
      if (content.bytes > PIECE_BYTES) {
        const blocks = await stageBlocks(remote, content);
        await ask((attempt) => blob.commitBlockList(blocks, { ...options, ...attempt }));
      } else {
        const bytes = await content.slice(0, content.bytes);
        await ask((attempt) => blob.upload(bytes, bytes.length, { ...options, ...attempt }));
      }
      return true;
    } catch (error) {
      if (onlyNew && (isFault(error, 409, 'BlobAlreadyExists') || isFault(error, 412))) {
        // It may be our own, from a try whose answer was lost.
        return (await ask((attempt) => blob.getProperties(attempt))).metadata?.writer === writer;
      }
      if (tried === MOST_UPLOADS) throw error;
      if (isFault(error, 404, 'ContainerNotFound')) await ask((attempt) => container.createIfNotExists(attempt));
      // Another writer's commit has discarded our blocks.
      else if (!isFault(error, 400, 'InvalidBlockList')) throw error;
    }
  }
}

/** Each upload has block ids of its own, so two writers of one name never mix. */
async function stageBlocks({ blob, ask }: Remote, content: Content): Promise<string[]> {
  const size = Math.max(PIECE_BYTES, Math.ceil(content.bytes / MOST_BLOCKS));
  const prefix = randomUUID();
  const blocks = Array.from({ length: Math.ceil(content.bytes / size) }, (_, index) =>
    Buffer.from(`${prefix}-${String(index).padStart(5, '0')}`).toString('base64'),
  );
  await inParallel(blocks.length, PIECES_AT_ONCE, async (index) => {
    const bytes = await content.slice(index * size, Math.min(content.bytes, (index + 1) * size));
    await ask((attempt) => blob.stageBlock(blocks[index], bytes, bytes.length, attempt));
  });
  return blocks;
}

export interface Listed {
  /** Below the folder. */
  name: string;
  bytes: number;
  version: string;
  isFolder: boolean;
}

/** An account with a hierarchical namespace lists each folder as an empty blob with this mark. */
export function isFolder(metadata: Record<string, string> = {}): boolean {
  return Object.entries(metadata).some(([key, value]) => `${key}=${value}`.toLowerCase() === 'hdi_isfolder=true');
}

/** A listing gives an ETag without its quotes, and a header with them. */
export function versionOf(etag = ''): string {
  return etag.replaceAll('"', '');
}

/** A page may be empty though more follow: only a missing marker ends the listing. */
export async function listBelow({ container, name, ask }: Remote): Promise<Listed[]> {
  const prefix = name && `${name}/`;
  const listed: Listed[] = [];
  let continuationToken: string | undefined;
  do {
    const { value: page } = await ask(({ abortSignal }) =>
      container.listBlobsFlat({ prefix, includeMetadata: true, abortSignal }).byPage({ continuationToken }).next(),
    );
    for (const { name: whole, properties, metadata } of page.segment.blobItems) {
      listed.push({
        name: whole.slice(prefix.length),
        bytes: properties.contentLength ?? 0,
        version: versionOf(properties.etag),
        isFolder: isFolder(metadata) || whole.endsWith('/'),
      });
    }
    continuationToken = page.continuationToken;
  } while (continuationToken);
  return listed;
}
