import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { LIMITS, REJECTION_REASONS, TOPIC_NAMES, TOPICS } from '@matchday/contracts';
import { packagePath } from '@matchday/core';
import { parseVenue } from '@matchday/venue';

const read = (file) => readFileSync(packagePath(file), 'utf8');
const find = (pattern) => globSync(pattern, { cwd: packagePath() });
const PAGES = ['README.md', ...find('docs/*.md')];
const messages = read('docs/messages.md');

/** The cells of each table row that starts with a name in backticks, by that name. */
function rowsOf(text) {
  return new Map(
    [...text.matchAll(/^\| `([^`]+)` +\|(.*)\|$/gm)].map(([, name, rest]) => [
      name,
      rest.split('|').map((cell) => cell.trim()),
    ]),
  );
}

describe('the manual', () => {
  it('lists exactly the topics and reasons of libs/contracts, and its limits', () => {
    expect([...rowsOf(messages).keys()].sort()).toEqual([...TOPIC_NAMES, ...REJECTION_REASONS].sort());
    for (const limit of ['recordBytes', 'recordsPerMessage', 'nestingDepth', 'idLength']) {
      expect(messages).toContain(` ${LIMITS[limit].toLocaleString('en')} `);
    }
  });

  it.each(TOPIC_NAMES)('gives the service and every field of %s', (name) => {
    const { kind, schema, readers, writers } = TOPICS[name];
    const [services, fields] = rowsOf(messages).get(name);
    expect(services).toBe(name === 'rejected' ? 'any' : (kind === 'input' ? readers : writers).join(', '));
    const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
    expect(
      Object.keys(properties).filter((field) => field !== 'id' && !fields.includes(`\`${field}\``)),
    ).toEqual([]);
  });

  it('names every setting', () => {
    const sources = find('{apps,libs}/*/src/**/*.ts').filter((file) => !file.endsWith('.test.ts'));
    const settings = sources.flatMap((file) =>
      [...read(file).matchAll(/^\s+([A-Z][A-Z0-9_]+): (?:\{\s*\.\.\.)?(?:setting\.|\w+Setting\b)/gm)].map(
        ([, name]) => name,
      ),
    );
    const manual = PAGES.map(read).join();
    expect(settings).toContain('WINDOW_SECONDS');
    expect(settings.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
  });

  it.each(PAGES)('has no broken link in %s', (page) => {
    const anchorsOf = (file) =>
      [...read(file).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replaceAll(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page;
        return !existsSync(packagePath(file)) || (anchor && !anchorsOf(file).includes(anchor));
      },
    );
    expect(broken.map(([link]) => link)).toEqual([]);
  });

  it('is linked from the README, page by page', () => {
    expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
  });

  it('shows a venue file that loads', () => {
    const [, example] = /```json\n(.*?)```/s.exec(read('docs/lines.md'));
    expect([...parseVenue(Buffer.from(example)).areas.keys()]).toEqual(['north', 'south']);
  });
});
