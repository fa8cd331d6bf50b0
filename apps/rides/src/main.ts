import { runService } from '@matchday/service';
import { ridesService } from './rides.module.js';

await runService(ridesService);
