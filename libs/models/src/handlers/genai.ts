import type { Detector, HandlerContext } from '../model.js';
import { geminiDetector } from './gemini.js';

/** Gemini through @google/genai: on the Gemini API if there is a key, else on Vertex AI. `auth` is for tests. */
export default async function genai(context: HandlerContext, auth?: object): Promise<Detector> {
  const { settings } = context;
  const { ApiError, GoogleGenAI } = await import('@google/genai');
  const access = settings.GEMINI_API_KEY
    ? { vertexai: false, apiKey: settings.GEMINI_API_KEY }
    : {
        vertexai: true,
        project: settings.GOOGLE_CLOUD_PROJECT,
        location: settings.GEMINI_LOCATION,
        apiVersion: 'v1',
        googleAuthOptions: auth,
      };
  const timeout = settings.GEMINI_TIMEOUT_SECONDS * 1000;
  const { models } = new GoogleGenAI({
    ...access,
    httpOptions: { timeout, ...(settings.GEMINI_ENDPOINT && { baseUrl: settings.GEMINI_ENDPOINT }) },
  });

  return geminiDetector(
    {
      generate: ({ contents, format }) =>
        models.generateContent({ model: settings.GEMINI_MODEL, contents, config: format }),
      statusOf: (error) => (error instanceof ApiError ? error.status : undefined),
      usesApiKey: Boolean(settings.GEMINI_API_KEY),
    },
    context,
  );
}
