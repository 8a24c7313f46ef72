import { type FSWatcher, watch } from 'node:fs';

/** Forgetting that a file was announced only delays its reader until the next poll. */
const MOST_REMEMBERED = 4096;

/** The inboxes of this process, by their address. */
const open = new Map<string, Inbox>();

/**
 * Lets a leader or a shard learn of a message without waiting for its next poll. A sender in the same process hands the
 * message over in memory. The file of one on the same machine is announced by the system, since its folder is watched.
 */
export class Inbox {
  private readonly delivered = new Map<string, Uint8Array>();
  private readonly announced = new Set<string>();
  private readonly waiting = new Map<string, () => void>();
  private watched: { folder: string; watcher: FSWatcher } | undefined;

  static at(address: string): Inbox | undefined {
    return open.get(address);
  }

  constructor(private readonly address: string) {
    open.set(address, this);
  }

  deliver(name: string, message: Uint8Array): void {
    this.delivered.set(name, message);
    this.announce(name);
  }

  take(name: string): Uint8Array | undefined {
    const message = this.delivered.get(name);
    this.delivered.delete(name);
    return message;
  }

  isAnnounced(name: string): boolean {
    return this.announced.has(name);
  }

  /** Waits until the message is announced, or for `ms` at the most. */
  pause(name: string, ms: number): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.waiting.delete(name);
        resolve();
      };
      const timer = setTimeout(end, ms);
      this.waiting.set(name, end);
    });
  }

  /**
   * Announces each new file in `folder` as the message `<prefix>/<file>`. The folder may not exist yet, and the system
   * may refuse to watch it. Polling then finds the messages.
   */
  watch(folder: string, prefix: string): void {
    if (this.watched?.folder === folder) return;
    this.watched?.watcher.close();
    this.watched = undefined;
    try {
      const watcher = watch(folder, { persistent: false }, (_, file) => this.announce(`${prefix}/${file}`));
      this.watched = { folder, watcher: watcher.on('error', () => watcher.close()) };
    } catch {}
  }

  close(): void {
    if (open.get(this.address) === this) open.delete(this.address);
    this.watched?.watcher.close();
  }

  private announce(name: string): void {
    if (this.announced.size >= MOST_REMEMBERED) this.announced.clear();
    this.announced.add(name);
    this.waiting.get(name)?.();
  }
}
