import { parentPort, workerData } from 'node:worker_threads';
import { assign, type Problem } from './assign.js';

parentPort!.postMessage(assign(workerData as Problem));
