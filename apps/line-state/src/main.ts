import { runService } from '@matchday/service';
import { lineStateService } from './line-state.module.js';

await runService(lineStateService);
