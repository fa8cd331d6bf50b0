import { runService } from '@matchday/service';
import { consoleService } from './console.module.js';

await runService(() => consoleService(process.env));
