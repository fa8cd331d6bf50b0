import { randomUUID } from 'node:crypto';
import { open, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Lines wait this long for company, since a sync costs the same for one as for thousands. */
const GATHER_MS = 20;

/** Files of lines that are only ever added to. A kill can leave half a last line, which was never acknowledged. */
export class Journal {
  /** Written since the last `seal`. */
  bytes = 0;
  private file?: FileHandle;
  private waiting?: { lines: string[]; written: Promise<void> };
  private lastStep: Promise<unknown> = Promise.resolve();

  constructor(private readonly folder: string) {}

  /** Resolves once the lines are on disk. */
  append(text: string): Promise<void> {
    if (!this.waiting) {
      const lines: string[] = [];
      const written = this.inTurn(async () => {
        await sleep(GATHER_MS);
        this.waiting = undefined;
        await this.write(Buffer.from(lines.join('')));
      });
      this.waiting = { lines, written };
    }
    this.waiting.lines.push(text);
    return this.waiting.written;
  }

  /** Ends the open file, and runs `whileSealed` before another can begin. */
  seal<T>(whileSealed: () => T): Promise<T> {
    return this.inTurn(async () => {
      await this.closeFile();
      this.bytes = 0;
      return whileSealed();
    });
  }

  private inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.lastStep.then(step);
    this.lastStep = result.catch(() => undefined);
    return result;
  }

  private async write(data: Buffer): Promise<void> {
    try {
      this.file ??= await this.createFile();
      await this.file.appendFile(data);
      await this.file.datasync();
      this.bytes += data.length;
    } catch (error) {
      // A full disk can leave half a line, which would swallow the next one.
      await this.closeFile().catch(() => undefined);
      throw error;
    }
  }

  private async createFile(): Promise<FileHandle> {
    await using folder = await open(this.folder, 'r');
    const file = await open(join(this.folder, `${Date.now()}-${randomUUID()}.jsonl`), 'ax');
    await folder.sync();
    return file;
  }

  private async closeFile(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await file?.close();
  }
}
