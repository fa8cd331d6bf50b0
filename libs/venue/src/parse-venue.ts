import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { UserError } from '@matchday/core';
import { comparableName, decodeText } from '@matchday/storage';
import { areaEntry, lotEntry, position, Venue, venueFile, type VenueFile } from './venue.js';

type Path = PropertyKey[];
type Fail = (path: Path, cause: string) => never;

const FIELD_NAMES = new Map(
  [venueFile, areaEntry, lotEntry, position]
    .flatMap(({ shape }) => Object.keys(shape))
    .map((name) => [comparableName(name), name]),
);

/** A blank one is taken as not set, since it would leave a place on the plan with nothing to show. */
const LABELS = ['name', 'kind'];

/** Reads a venue file: JSON, with comments, trailing commas and any case of field names. Errors name the line. */
export function parseVenue(bytes: Buffer, codePage?: string): Venue {
  try {
    return parseText(decodeText(bytes, codePage));
  } catch (error) {
    throw error instanceof RangeError ? new UserError('the file is nested too deeply') : error;
  }
}

function parseText(text: string): Venue {
  const lineAt = (offset: number): number => text.slice(0, offset).split('\n').length;
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!tree || errors[0]) {
    const { offset, error } = errors[0]!;
    const cause = printParseErrorCode(error)
      .replaceAll(/\B[A-Z]/g, ' $&')
      .toLowerCase();
    throw new UserError(`line ${lineAt(offset)}: not valid JSON (${cause})`);
  }

  const offsets = new Map<string, number>();
  const fail: Fail = (path, cause) => {
    const known = path
      .map((_, dropped) => path.slice(0, path.length - dropped).join('.'))
      .find((at) => offsets.has(at));
    throw new UserError(
      `line ${lineAt(offsets.get(known ?? '') ?? 0)}: ${path.join('.') || 'the file'}: ${cause}`,
    );
  };
  const checked = venueFile.safeParse(valueOf(tree, [], offsets, fail));
  if (!checked.success) {
    const issue = checked.error.issues[0]!;
    if (issue.code === 'unrecognized_keys')
      fail([...issue.path, issue.keys[0]!], 'is not a field of the venue file');
    fail(issue.path, issue.message);
  }
  const venue = new Venue(checked.data);
  checkReferences(checked.data, venue, fail);
  return venue;
}

function valueOf(node: Node, path: Path, offsets: Map<string, number>, fail: Fail): unknown {
  offsets.set(path.join('.'), node.offset);
  const { children = [] } = node;
  if (node.type === 'array')
    return children.map((child, index) => valueOf(child, [...path, index], offsets, fail));
  if (node.type !== 'object') return node.value;

  // The keys of `walk_seconds` are users' ids, so they keep their case and stay out of plain objects.
  const hasIdKeys = path.at(-1) === 'walk_seconds';
  const entries = new Map<string, unknown>();
  for (const [key, child] of children.map((property) => property.children as [Node, Node])) {
    const written = key.value as string;
    const name = hasIdKeys ? written : (FIELD_NAMES.get(comparableName(written)) ?? written);
    const value = valueOf(child, [...path, name], offsets, fail);
    if (entries.has(name)) fail([...path, name], 'is given twice');
    const isBlank = typeof value === 'string' && value.trim() === '';
    if (value !== null && !(isBlank && LABELS.includes(name) && !hasIdKeys)) entries.set(name, value);
  }
  return hasIdKeys ? entries : Object.fromEntries(entries);
}

function checkReferences(file: VenueFile, venue: Venue, fail: Fail): void {
  for (const list of ['areas', 'lots'] as const) {
    const seen = new Set<string>();
    file[list].forEach(({ id }, index) => {
      if (seen.has(id)) fail([list, index, 'id'], `${JSON.stringify(id)} is given twice`);
      seen.add(id);
    });
  }
  const checkLimits = (path: Path, id: string): void => {
    const { clear_at, alert_at } = venue.area(id);
    if (clear_at >= alert_at) fail([...path, 'clear_at'], `must be below alert_at (${alert_at})`);
  };
  checkLimits(['defaults'], '');
  file.areas.forEach(({ id }, index) => checkLimits(['areas', index], id));
  file.lots.forEach(({ walk_seconds }, index) => {
    const path = ['lots', index, 'walk_seconds'];
    if (walk_seconds.size === 0) fail(path, 'must name at least one entrance');
    for (const id of walk_seconds.keys())
      if (!venue.areas.has(id)) fail([...path, id], 'is not one of the areas');
  });
}
