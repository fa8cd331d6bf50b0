import type { GoogleAuthOptions } from 'google-auth-library';
import type { Detector, HandlerContext } from '../model.js';
import { geminiDetector } from './gemini.js';

/** Gemini on Vertex AI through @google-cloud/vertexai, which Google has deprecated. */
export default async function vertex(context: HandlerContext, auth?: GoogleAuthOptions): Promise<Detector> {
  const { settings } = context;
  const { VertexAI } = await import('@google-cloud/vertexai');
  const model = new VertexAI({
    project: settings.GOOGLE_CLOUD_PROJECT,
    location: settings.GEMINI_LOCATION,
    apiEndpoint: settings.GEMINI_ENDPOINT
      ? new URL(settings.GEMINI_ENDPOINT).host
      : hostOf(settings.GEMINI_LOCATION),
    // The package brings its own, older, copy of these types.
    googleAuthOptions: auth as object | undefined,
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
export function hostOf(location: string): string {
  if (location === 'global') return 'aiplatform.googleapis.com';
  if (location === 'us' || location === 'eu') return `aiplatform.${location}.rep.googleapis.com`;
  return `${location}-aiplatform.googleapis.com`;
}
