import type { Box, Heat } from '@matchday/contracts';
import type { Picture } from './picture.js';
import type { ModelSettings } from './settings.js';
import type { OnProgress } from './weights.js';

export interface HeadCount {
  people: number;
  /** Empty for a count by density, and for a model that counts without saying where. */
  boxes: Box[];
  /** Absent for a model that counts without saying where. */
  method?: 'boxes' | 'density';
  /** Where a count by density found its people. */
  heat?: Heat;
}

export interface Label {
  label: string;
  score: number;
}

export interface Classification extends Label {
  top: Label[];
}

export interface Model<Result> {
  /** Goes out as `model_id`. Answers are remembered by it, so it must change when they would. */
  readonly id: string;
  /** How many pictures it can usefully work on at once. */
  readonly concurrency?: number;
  /** Throws `BadInput` for a picture that it will never answer; any other error means "try again later". */
  run(picture: Picture): Promise<Result>;
  /** Frees what it holds. It is called after the last `run` has ended. */
  close?(): Promise<void>;
}

export type Detector = Model<HeadCount>;
export type Classifier = Model<Classification>;

export interface HandlerContext {
  settings: ModelSettings;
  /** Tells `/ready` and the terminal how far a download has come. */
  onProgress: OnProgress;
  /** The error to throw from `run` when the model declines a picture. Its record goes to `rejected`. */
  noAnswer: (detail: string) => Error;
}

/** What `MODEL_HANDLER` names: the default export of one file. */
export type ModelHandler = (context: HandlerContext) => Detector | Promise<Detector>;
