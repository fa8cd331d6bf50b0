import { Controller } from '@nestjs/common';
import { EventPattern, Payload } from '@nestjs/microservices';
import { toMs } from '@matchday/core';
import type { Outcome, Received } from '@matchday/pubsub';
import { addEach, FixedWindows, State } from '@matchday/state';
import outliersLua from './outliers.lua?raw';
import { keyedReading, METRICS, type Metric } from './readings.js';
import { sensorOutputs, type SensorValue } from './sensor-outputs.js';
import { SensorSettings } from './settings.js';
import summariesLua from './summaries.lua?raw';

/** temperature + vibration, by source → readings and outliers at once; summaries and periods at the close. */
@Controller()
export class SensorsController {
  private readonly periods: FixedWindows<SensorValue>;

  constructor(state: State, settings: SensorSettings) {
    this.periods = new FixedWindows(state, {
      name: 'periods',
      fold: `${outliersLua}\n${summariesLua}`,
      foldOptions: {
        historyMs: toMs(settings.OUTLIER_HISTORY_SECONDS),
        minReadings: settings.OUTLIER_MIN_READINGS,
        deviations: settings.OUTLIER_DEVIATIONS,
        minFraction: settings.OUTLIER_MIN_PERCENT / 100,
      },
      render: sensorOutputs,
    });
  }

  @EventPattern([...METRICS])
  read(@Payload() records: Received<Metric>[]): Promise<Outcome> {
    return addEach(this.periods, records, keyedReading);
  }
}
