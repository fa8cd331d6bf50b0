import { readFile } from 'node:fs/promises';
import { packagePath } from '@matchday/core';

/** What data sets call the class to count, the best first. */
const PERSON_NAMES = [/^person$/, /^(persons|humans?)$/, /^pedestrians?$/, /^people$/, /^(head|face)s?$/];
const METADATA_KEYS = ['names', 'labels', 'classes', 'class_names', 'id2label'];
/** A quoted name, and whether a colon follows, which makes it a key. */
const QUOTED = /(?:'((?:[^'\\]|\\.){0,500})'|"((?:[^"\\]|\\.){0,500})")(\s{0,9}:)?/g;

export async function imagenetLabels(): Promise<string[]> {
  return JSON.parse(await readFile(packagePath('assets/models/imagenet-labels.json'), 'utf8')) as string[];
}

export function personClassOf(labels: string[]): number | undefined {
  const names = labels.map((label) => label.trim().toLowerCase());
  return PERSON_NAMES.map((form) => names.findIndex((name) => form.test(name))).find((index) => index >= 0);
}

/** Ultralytics writes a Python dictionary, and others a list, JSON or names between commas. */
export function labelsInMetadata(metadata: Map<string, string>): string[] | undefined {
  const text = METADATA_KEYS.map((key) => metadata.get(key))
    .find(Boolean)
    ?.trim();
  if (!text) return undefined;
  if (!/^[[{]/.test(text)) return text.split(/[,\n]/).map((name) => name.trim());
  const names = text
    .matchAll(QUOTED)
    .filter(([, , , colon]) => !colon)
    .map(([, single, double]) => unescaped(single ?? double!))
    .toArray();
  return names.length > 0 ? names : undefined;
}

function unescaped(text: string): string {
  return text.replaceAll(/\\(?:u([\da-f]{4})|(.))/gi, (_, code?: string, character?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : character!,
  );
}
