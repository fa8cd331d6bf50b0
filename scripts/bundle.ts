import { promisify } from 'node:util';
import { resolve } from 'node:path';
import { rspack, type Configuration } from '@rspack/core';

export const ROOT = resolve(import.meta.dirname, '..');

/** Our own code is bundled; packages stay in node_modules. */
const PACKAGE_REQUEST = /^(?!@matchday\/)[@a-z]/i;

/** Bundles each entry to `<outputDir>/<name>.js`. Types are checked by `npm run typecheck`, not here. */
export async function bundle(entry: Record<string, string>, outputDir: string): Promise<void> {
  const config: Configuration = {
    context: ROOT,
    entry,
    mode: 'production',
    target: 'node24',
    devtool: 'source-map',
    optimization: { minimize: false, nodeEnv: false },
    output: { path: outputDir, module: true, filename: '[name].js', chunkFilename: 'chunks/[name].js' },
    externalsType: 'module-import',
    externals: PACKAGE_REQUEST,
    resolve: { tsConfig: resolve(ROOT, 'tsconfig.json'), extensionAlias: { '.js': ['.ts', '.js'] } },
    module: {
      parser: { javascript: { importMeta: false, url: false, worker: false } },
      rules: [
        { resourceQuery: '?raw', type: 'asset/source' },
        // So that an entry loads only the packages behind what it imports from a lib.
        { include: resolve(ROOT, 'libs'), exclude: /\.worker\.ts$/, sideEffects: false },
        {
          test: /\.ts$/,
          loader: 'builtin:swc-loader',
          options: {
            jsc: {
              target: 'es2024',
              parser: { syntax: 'typescript', decorators: true },
              transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
            },
          },
        },
      ],
    },
  };
  const compiler = rspack(config);
  const stats = await promisify(compiler.run.bind(compiler))();
  await promisify(compiler.close.bind(compiler))();
  if (stats?.hasErrors()) throw new Error(stats.toString('errors-only'));
}
