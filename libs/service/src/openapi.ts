import { z } from 'zod';

/** One route, for `/openapi.json`. */
export interface RouteDescription {
  method: 'get' | 'post' | 'put' | 'delete';
  /** With `{name}` for a parameter. */
  path: string;
  summary: string;
  query?: z.ZodObject;
  /** The schema of a JSON body, or a description of any other. */
  body?: z.ZodType | string;
  /** By status: the schema of a JSON answer, or a description of any other. */
  responses: Record<number, z.ZodType | string>;
}

const reason = z.object({ reason: z.string() });
const count = z.int();

export const HEALTH_ROUTES: RouteDescription[] = [
  {
    method: 'get',
    path: '/health',
    summary: 'The process is alive',
    responses: { 200: z.object({ status: z.literal('ok') }) },
  },
  {
    method: 'get',
    path: '/ready',
    summary: 'The service can work',
    responses: { 200: z.object({ ready: z.literal(true) }), 503: reason.extend({ ready: z.literal(false) }) },
  },
];

export const REPORT_ROUTES: RouteDescription[] = [
  {
    method: 'get',
    path: '/status',
    summary: 'Counts and state of all instances, and the watched files of this one',
    responses: {
      200: z.looseObject({
        service: z.string(),
        topics: z.record(z.string(), z.record(z.string(), count)).optional(),
        open_windows: count.optional(),
        outbox_depth: count.optional(),
        files: z.record(
          z.string(),
          z.looseObject({ version: z.string().nullable(), age_seconds: z.number().nullable() }),
        ),
        errors: z.array(z.string()),
      }),
    },
  },
  {
    method: 'get',
    path: '/metrics',
    summary: "This instance's metrics",
    responses: { 200: 'Prometheus text' },
  },
  {
    method: 'get',
    path: '/openapi.json',
    summary: 'This description',
    responses: { 200: z.looseObject({}) },
  },
];

const REFUSALS = { 401: reason, 403: reason, 503: reason };

export const TICK_ROUTE: RouteDescription = {
  method: 'post',
  path: '/tick',
  summary:
    'Fires due timers and drains the outbox. Without TASKS_QUEUE, it waits for those due in the next 55 s',
  responses: { 200: z.object({ status: z.literal('ok') }), ...REFUSALS },
};

export function pushRoute(topic: string): RouteDescription {
  const message = z.looseObject({
    data: z.base64().optional().describe(`One record, a JSON array or JSON Lines: see the schema "${topic}"`),
    attributes: z.record(z.string(), z.string()).optional(),
    messageId: z.string().optional(),
    publishTime: z.string().optional(),
  });
  return {
    method: 'post',
    path: `/push/${topic}`,
    summary: `The Pub/Sub push endpoint for ${topic}`,
    body: z.looseObject({ message, subscription: z.string().optional() }),
    responses: { 204: 'Every record is safe, or has gone to the topic "rejected"', ...REFUSALS },
  };
}

export function openApiDocument(
  service: string,
  version: string,
  routes: RouteDescription[],
  topics: Map<string, z.ZodType>,
): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const { method, path, summary, query, body, responses } of routes) {
    (paths[path] ??= {})[method] = {
      summary,
      parameters: parametersOf(path, query),
      requestBody:
        typeof body === 'string' ? { description: body, content: { '*/*': {} } } : body && asJson(body),
      responses: Object.fromEntries(
        Object.entries(responses).map(([status, answer]) => [
          status,
          typeof answer === 'string' ? { description: answer } : { description: 'JSON', ...asJson(answer) },
        ]),
      ),
    };
  }
  const schemas = Object.fromEntries([...topics].map(([topic, schema]) => [topic, jsonSchemaOf(schema)]));
  return {
    openapi: '3.1.0',
    info: { title: `Matchday ${service}`, version },
    paths,
    components: { schemas },
  };
}

function parametersOf(path: string, query?: z.ZodObject): object[] {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    required: !schema.safeParse(undefined).success,
    schema: jsonSchemaOf(schema),
  }));
  return [...inPath, ...inQuery];
}

function asJson(schema: z.ZodType): object {
  return { content: { 'application/json': { schema: jsonSchemaOf(schema) } } };
}

function jsonSchemaOf(schema: z.ZodType): object {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}
