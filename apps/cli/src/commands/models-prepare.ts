import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { messageOf, note, UserError } from '@matchday/core';
import {
  buildModelFile,
  CATALOGUE,
  descriptionPathOf,
  guessDescription,
  isKeras,
  KERAS_ADVICE,
  openModelFile,
  parseDescription,
  type OnProgress,
  type Task,
  type WrittenDescription,
} from '@matchday/models';

interface ModelFiles {
  fileName: string;
  bytes: Buffer;
  description: Buffer;
}

/** A model and its description, which have passed the same trial as in the service. */
export async function prepareModel(
  nameOrFile: string,
  onProgress: OnProgress,
): Promise<ModelFiles & { task: Task }> {
  try {
    const files = (await fromCatalogue(nameOrFile, onProgress)) ?? (await fromDisk(nameOrFile));
    const description = parseDescription(files.description);
    const model = await openModelFile(files.fileName, copyOf(files.bytes), description);
    await model.close?.();
    return { ...files, task: description.task };
  } catch (error) {
    throw new UserError(`Cannot add ${nameOrFile}. ${messageOf(error)}`);
  }
}

async function fromCatalogue(name: string, onProgress: OnProgress): Promise<ModelFiles | undefined> {
  const published = CATALOGUE.find((model) => name === model.weights.repo || name === model.name);
  if (!published) return undefined;
  const bytes = await buildModelFile(published, onProgress);
  return { fileName: `${published.name}.onnx`, bytes, description: asFile(published.description) };
}

async function fromDisk(path: string): Promise<ModelFiles> {
  if (!existsSync(path)) {
    throw new Error(
      `It is neither a file nor one of ${CATALOGUE.map(({ weights }) => weights.repo).join(', ')}`,
    );
  }
  const files = { fileName: basename(path), bytes: await readFile(path) };
  if (isKeras(path, files.bytes)) throw new Error(KERAS_ADVICE);
  const descriptionPath = descriptionPathOf(path);
  if (existsSync(descriptionPath)) return { ...files, description: await readFile(descriptionPath) };

  const guess = await guessDescription(copyOf(files.bytes));
  if (!guess) {
    throw new Error(
      `Describe it in ${descriptionPath}, such as {"task": "classification", "labels": ["cat", "dog"]}`,
    );
  }
  note(`There is no ${descriptionPath}, so the model's shapes decide: ${JSON.stringify(guess)}`);
  return { ...files, description: asFile(guess) };
}

/** A session takes its bytes away. */
function copyOf(bytes: Buffer): { graph: Uint8Array; threads: number } {
  return { graph: new Uint8Array(bytes), threads: 1 };
}

function asFile(description: WrittenDescription): Buffer {
  return Buffer.from(`${JSON.stringify({ format_version: 1, ...description }, null, 2)}\n`);
}
