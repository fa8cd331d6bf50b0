import { runService } from '@matchday/service';
import { inference } from './inference.module.js';

await runService(inference);
