import { runService } from '@matchday/service';
import { joinService } from './join.module.js';

await runService(joinService);
