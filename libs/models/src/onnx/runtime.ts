import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packagePath } from '@matchday/core';
import type * as OnnxRuntime from 'onnxruntime-common';

/** An installed Matchday carries its own copy, as the package's install script fails without CUDA downloads. */
export function loadOnnxRuntime(): typeof OnnxRuntime {
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const vendored = packagePath('vendor/onnxruntime-node/dist/index.js');
  const load = createRequire(packagePath('package.json'));
  return load(existsSync(vendored) ? vendored : 'onnxruntime-node') as typeof OnnxRuntime;
}
