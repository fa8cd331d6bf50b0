import { resolve } from 'node:path';
import { defineConfig } from 'vite';

const here = (path: string): string => resolve(import.meta.dirname, path);

export default defineConfig({
  logLevel: 'warn',
  build: {
    outDir: here('../../../dist/web'),
    emptyOutDir: true,
    // The service serves exactly the files that this lists.
    manifest: 'manifest.json',
    license: { fileName: 'licences.md' },
    // The content security policy takes nothing inline.
    assetsInlineLimit: 0,
    reportCompressedSize: false,
    rolldownOptions: { input: [here('index.html'), here('sign.html')] },
  },
});
