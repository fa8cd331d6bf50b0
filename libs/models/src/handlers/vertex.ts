import type { Detector, HandlerContext } from '../model.js';
import { geminiDetector } from './gemini.js';

/** Gemini on Vertex AI through @google-cloud/vertexai, which Google has deprecated. `auth` is for tests. */
export default async function vertex(context: HandlerContext, auth?: object): Promise<Detector> {
  const { settings } = context;
  if (settings.GEMINI_ENDPOINT?.startsWith('http:')) {
    throw new Error('GEMINI_ENDPOINT must start with https:// for MODEL_HANDLER=vertex; genai takes either');
  }
  const { VertexAI } = await import('@google-cloud/vertexai');
  const model = new VertexAI({
    project: settings.GOOGLE_CLOUD_PROJECT,
    location: settings.GEMINI_LOCATION,
    apiEndpoint: settings.GEMINI_ENDPOINT
      ? new URL(settings.GEMINI_ENDPOINT).host
      : hostOf(settings.GEMINI_LOCATION),
    googleAuthOptions: auth,
  }).getGenerativeModel(
    { model: settings.GEMINI_MODEL },
    { timeout: settings.GEMINI_TIMEOUT_SECONDS * 1000 },
  );

  return geminiDetector(
    {
      generate: async ({ contents, format }) =>
        (await model.generateContent({ contents, generationConfig: format })).response,
      statusOf: ({ message }) => Number(/got status: (\d{3})/.exec(message)?.[1]) || undefined,
    },
    context,
  );
}

/** The SDK puts any location in front of the host's name, which is right for regions alone. */
function hostOf(location: string): string {
  if (location === 'global') return 'aiplatform.googleapis.com';
  if (location === 'us' || location === 'eu') return `aiplatform.${location}.rep.googleapis.com`;
  return `${location}-aiplatform.googleapis.com`;
}
