import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { startHttpServer } from './http-server.js';

const QUEUE = 'projects/my-venue/locations/us-central1/queues/matchday';

export interface Task {
  name: string;
  scheduleTime: string;
  httpRequest: { httpMethod: string; url: string; oidcToken?: object };
}

export interface CloudTasks {
  /** The settings of a service that uses it. */
  env: Record<string, string>;
  /** Every task that it took. It calls none by itself: the test decides which come, when and how often. */
  tasks: Task[];
  /** How often it was asked for one. */
  asked: number;
  /** While set, it answers with this status, or not at all. */
  fault?: number | 'silence';
}

/** CreateTask, by its proto: a name is letters, digits, - and _ under the queue, and can be used only once. */
export async function startCloudTasks(): Promise<CloudTasks> {
  const server = await startHttpServer((request, response) => {
    const answer = (status: number, message: string): void =>
      void response.writeHead(status).end(JSON.stringify(status === 200 ? {} : { error: { message } }));
    void json(request).then((body) => {
      const { task } = body as { task: Task };
      queue.asked++;
      if (queue.fault === 'silence') return;
      if (queue.fault) return answer(queue.fault, 'The stand-in was told to fail');
      if (request.method !== 'POST' || request.url !== `/v2/${QUEUE}/tasks`)
        return answer(404, 'No such queue');
      if (!new RegExp(`^${QUEUE}/tasks/[\\w-]{1,500}$`).test(task.name)) return answer(400, 'Bad name');
      if (queue.tasks.some(({ name }) => name === task.name)) return answer(409, 'It already exists');
      queue.tasks.push(task);
      answer(200, '');
    });
  });
  onTestFinished(server.stop);
  const queue: CloudTasks = {
    env: {
      TASKS_QUEUE: QUEUE,
      TASKS_ENDPOINT: server.url,
      TASKS_SERVICE_URL: 'https://service.invalid',
      TASKS_SERVICE_ACCOUNT: 'service@my-venue.invalid',
    },
    tasks: [],
    asked: 0,
  };
  return queue;
}
