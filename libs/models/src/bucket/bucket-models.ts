import { messageOf, withDeadline, type Clock, type Log } from '@matchday/core';
import type { ObjectStore } from '@matchday/storage';
import type { Classification, HeadCount } from '../model.js';
import type { Description, Task } from '../onnx/description.js';
import { doubtAbout, openModelFile } from '../onnx/model-file.js';
import {
  BadModel,
  listModelFiles,
  newestFirst,
  readDescription,
  readModel,
  type ModelFile,
  type ModelPattern,
} from './files.js';
import { ServedModel } from './served-model.js';

const LOOKUP_LIMIT_MS = 5000;
const READ_LIMIT_MS = 300_000;
/** A trial can also fail for want of CPU or memory, so no refusal stands for ever. */
const REFUSAL_MS = 600_000;
const FORMS_BEFORE_TRIALS: Description['output'][] = ['detr', 'yolox'];

interface Results {
  detection: HeadCount;
  classification: Classification;
}

/** What is known of one version of a file. */
interface Findings {
  description?: Description;
  error?: string;
  refusedUntilMs?: number;
}

export interface BucketContext {
  store: ObjectStore;
  clock: Clock;
  log: Log;
  /** For each model. */
  threads: number;
  /** Said of any detector that is put to use. */
  detectorWarning?: string;
  /**
   * Remembers, for all instances, the version of the detector that was in use when the bucket was first looked at.
   * An earlier release took that one untried, so it stays even if it fails the trial.
   */
  firstDetector?: { get(): Promise<string | null>; setOnce(version: string): Promise<unknown> };
}

/** The newest good model for each task under a pattern. Every instance works it out from the listing alone. */
export class BucketModels {
  private readonly inUse = new Map<
    Task,
    { file: ModelFile; model: ServedModel<unknown>; warning?: string }
  >();
  private readonly retiring = new Set<Promise<void>>();
  private files = new Map<ModelFile, Findings>();
  private listedAtMs?: number;
  private error?: string;
  private hasNotedFirstDetector = false;

  constructor(
    private readonly pattern: ModelPattern,
    private readonly context: BucketContext,
  ) {}

  current<T extends Task>(task: T): ServedModel<Results[T]> | undefined {
    return this.inUse.get(task)?.model as ServedModel<Results[T]> | undefined;
  }

  /** It never rejects: whatever goes wrong, the models in use stay in use. */
  async refresh(): Promise<void> {
    try {
      const listed = await withDeadline(
        listModelFiles(this.context.store, this.pattern),
        LOOKUP_LIMIT_MS,
        'Listing models',
      );
      const known = new Map([...this.files].map(([file, findings]) => [file.version, findings]));
      this.files = new Map(listed.map((file) => [file, known.get(file.version) ?? {}]));
      [this.listedAtMs, this.error] = [this.context.clock.nowMs(), undefined];
    } catch (error) {
      if (this.error !== messageOf(error))
        this.context.log.warn({ reason: messageOf(error) }, 'Could not list the models');
      this.error = messageOf(error);
      return;
    }
    await this.choose();
    await this.noteFirstDetector().catch(() => undefined); // The next refresh tries again.
  }

  status(): object {
    const files = [...this.files].map(([file, { description, error }]) => ({
      uri: file.model.uri,
      version: file.model.generation,
      task: description?.task ?? null,
      state: error ? 'refused' : this.taskServedBy(file) ? 'in_use' : 'spare',
      error: error ?? null,
      warning: this.inUse.values().find((used) => used.file.version === file.version)?.warning ?? null,
    }));
    const age_seconds =
      this.listedAtMs === undefined ? null : (this.context.clock.nowMs() - this.listedAtMs) / 1000;
    return { pattern: this.pattern.text, age_seconds, error: this.error ?? null, files };
  }

  async close(): Promise<void> {
    for (const task of [...this.inUse.keys()]) this.retire(task);
    await Promise.all(this.retiring);
  }

  private async choose(): Promise<void> {
    const overwritten = [...this.inUse.values()]
      .map(({ file }) => file)
      .filter(({ version }) => !this.files.keys().some((file) => file.version === version));
    const filled = new Set<Task>();
    for (const file of [...this.files.keys(), ...overwritten].sort(newestFirst)) {
      const findings = this.files.get(file);
      const task = findings ? await this.consider(file, findings, filled) : this.lastGoodFor(file);
      if (task) filled.add(task);
    }
    for (const task of [...this.inUse.keys()]) if (!filled.has(task)) this.retire(task);
  }

  /** Puts the file to use, unless it is bad or a newer one has filled its task. Gives its task if it is not bad. */
  private async consider(file: ModelFile, findings: Findings, filled: Set<Task>): Promise<Task | undefined> {
    if (this.context.clock.nowMs() < (findings.refusedUntilMs ?? -Infinity)) return undefined;
    try {
      findings.description ??= await withDeadline(
        readDescription(this.context.store, file),
        LOOKUP_LIMIT_MS,
        'Reading',
      );
      const { task } = findings.description;
      if (!filled.has(task) && !this.taskServedBy(file)) {
        await this.swapIn(file, findings.description);
        findings.error = undefined;
      }
      return task;
    } catch (error) {
      const reason = messageOf(error);
      if (findings.error !== reason)
        this.context.log.warn({ uri: file.model.uri, reason }, 'Refused a model');
      findings.error = reason;
      if (error instanceof BadModel) findings.refusedUntilMs = this.context.clock.nowMs() + REFUSAL_MS;
      return undefined;
    }
  }

  /** A model that was overwritten by a bad version stays in use. One that was deleted does not. */
  private lastGoodFor(file: ModelFile): Task | undefined {
    const hasBadSuccessor = this.files
      .entries()
      .some(([{ model }, { error }]) => model.uri === file.model.uri && error);
    return hasBadSuccessor ? this.taskServedBy(file) : undefined;
  }

  private taskServedBy({ version }: ModelFile): Task | undefined {
    return this.inUse.entries().find(([, { file }]) => file.version === version)?.[0];
  }

  private async swapIn(file: ModelFile, description: Description): Promise<void> {
    const { store, threads, log, detectorWarning } = this.context;
    const graph = await withDeadline(readModel(store, file), READ_LIMIT_MS, 'Reading');
    const opened = await openModelFile(file.id, { graph, threads }, description).catch((error: unknown) =>
      Promise.reject(new BadModel(messageOf(error))),
    );
    const doubt = await doubtAbout(opened, description);
    try {
      if (doubt && !(await this.predatesTrials(file, description))) throw new BadModel(doubt);
    } catch (error) {
      await opened.close?.();
      throw error;
    }
    const warnings = [
      doubt && `It stays only because it was in use before detectors were tried. ${doubt}`,
      description.task === 'detection' && detectorWarning,
    ];
    const warning = warnings.filter(Boolean).join('. ') || undefined;
    this.retire(description.task);
    this.inUse.set(description.task, {
      file,
      model: new ServedModel<unknown>(opened, file.version),
      warning,
    });
    log.info({ model_id: file.id, task: description.task }, 'Swapped in a model');
    if (warning) log.warn({ model_id: file.id }, warning);
  }

  private async predatesTrials({ version }: ModelFile, { output }: Description): Promise<boolean> {
    const { firstDetector } = this.context;
    if (!firstDetector || !FORMS_BEFORE_TRIALS.includes(output)) return false;
    return ((await firstDetector.get()) ?? version) === version;
  }

  /** Once every file has been judged: one that could not be read may yet prove to be the detector in use. */
  private async noteFirstDetector(): Promise<void> {
    const isUndecided = ({ error, refusedUntilMs }: Findings) => error && refusedUntilMs === undefined;
    if (this.hasNotedFirstDetector || this.files.values().some(isUndecided)) return;
    await this.context.firstDetector?.setOnce(this.inUse.get('detection')?.file.version ?? '');
    this.hasNotedFirstDetector = true;
  }

  private retire(task: Task): void {
    const { model } = this.inUse.get(task) ?? {};
    if (!model) return;
    this.inUse.delete(task);
    const retired: Promise<void> = model.retire().finally(() => this.retiring.delete(retired));
    this.retiring.add(retired);
  }
}
