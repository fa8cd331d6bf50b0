import { messageOf } from '@matchday/core';
import type { ModelSettings } from '../settings.js';

const MAX_SAID_LENGTH = 300;

/** A failed call to Gemini, named by its model and place, with the next step. */
export class CallError extends Error {
  /** The server's or the SDK's own words. */
  readonly said: string;

  constructor(
    cause: Error,
    readonly status: number | undefined,
    settings: ModelSettings,
    usesApiKey = false,
  ) {
    const { GEMINI_MODEL, GEMINI_LOCATION, GEMINI_ENDPOINT, GOOGLE_CLOUD_PROJECT } = settings;
    const service = usesApiKey
      ? 'the Gemini API'
      : `Vertex AI in ${GEMINI_LOCATION}, project ${GOOGLE_CLOUD_PROJECT}`;
    const place = GEMINI_ENDPOINT ? `${service}, at ${new URL(GEMINI_ENDPOINT).host}` : service;
    const said = wordsOf(messageOf(cause));
    super(
      `The call to Gemini failed${status ? ` with ${status}` : ''} for the model ${GEMINI_MODEL} on ${place}: ` +
        `${said}. ${nextStep(status, said, usesApiKey)}`,
    );
    this.said = said;
  }
}

/** The SDKs pass on the whole body, which is JSON around a message, or a web page. */
function wordsOf(message: string): string {
  if (/<!doctype|<html|Unexpected token '<'/i.test(message)) return 'the answer was a web page';
  const inner = /"message": ?"((?:[^"\\]|\\.)+)/.exec(message.slice(0, 10 * MAX_SAID_LENGTH))?.[1];
  return (inner ?? message).slice(0, MAX_SAID_LENGTH).replace(/\.$/, '');
}

function nextStep(status: number | undefined, said: string, usesApiKey: boolean): string {
  if (status === 429) return 'Lower GEMINI_REQUESTS_PER_MINUTE, or raise the quota';
  if (status === 401 || status === 403 || /API key|credentials|authenticat/i.test(said)) {
    return usesApiKey
      ? 'Check GEMINI_API_KEY'
      : 'Check that there are default credentials with roles/aiplatform.user, and that the project has the Vertex AI API on';
  }
  if (/took over|timeout|timed out|abort/i.test(said)) return 'If it goes on, raise GEMINI_TIMEOUT_SECONDS';
  if (status !== undefined && status >= 500)
    return "The fault is on Google's side, and the record will come again";
  const settings = usesApiKey ? 'GEMINI_MODEL' : 'GEMINI_MODEL, that GEMINI_LOCATION offers it,';
  return `Check ${status ? '' : 'the network, '}${settings} and any GEMINI_ENDPOINT`;
}
