// npm run generate
import { writeFile } from 'node:fs/promises';
import { packagePath } from '@matchday/core';
import { GENERATED_PAGES, generatedPage } from './pages.js';

for (const page of Object.keys(GENERATED_PAGES)) {
  await writeFile(packagePath(page), await generatedPage(page));
  console.log(`Wrote ${page}`);
}
