// Runs a user's pipeline as a service.
import { readSettings, setting, UserError } from '@matchday/core';
import { pipelineService } from '@matchday/pipeline';
import { loadPipeline } from '@matchday/pipeline-file';
import { runService } from '@matchday/service';

const settings = {
  /** The file whose pipeline `dist/pipeline.js` runs; `start` and `deploy` set it. */
  PIPELINE_FILE: setting.text(undefined),
};

const { PIPELINE_FILE } = readSettings(settings, process.env);
const loaded = await Promise.try(() => {
  if (!PIPELINE_FILE) throw new UserError('PIPELINE_FILE must name the file of a pipeline');
  return loadPipeline(PIPELINE_FILE);
}).catch((error: unknown) => error as Error);

// Thrown here, a mistake is logged as any other reason not to start is.
await runService(() => {
  if (loaded instanceof Error) throw loaded;
  return pipelineService(loaded);
});
