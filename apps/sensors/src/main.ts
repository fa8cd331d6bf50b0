import { runService } from '@matchday/service';
import { sensorsService } from './sensors.module.js';

await runService(sensorsService);
