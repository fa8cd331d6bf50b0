// npm run generate
import { writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { packagePath } from '@matchday/core';
import { generatedFiles } from './generated-files.js';

for (const [name, content] of Object.entries(generatedFiles())) {
  const filepath = packagePath(name);
  await writeFile(
    filepath,
    await format(JSON.stringify(content), { ...(await resolveConfig(filepath)), filepath }),
  );
  console.log(`Wrote ${name}`);
}
