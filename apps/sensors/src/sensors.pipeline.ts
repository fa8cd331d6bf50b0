import type { Output } from '@matchday/contracts';
import {
  fixed,
  merge,
  outliers,
  pipeline,
  sensorPeriods,
  sensorReadings,
  sensorSummaries,
  temperature,
  vibration,
  type Pipeline,
} from '@matchday/pipeline';
import type { ServiceSettings } from '@matchday/service';
import { judge, type Histories } from './outliers.js';
import { closePeriod, withReading, type Period } from './periods.js';
import { readingAndOutlier, toReading } from './readings.js';
import type { SensorSettings } from './settings.js';

/** temperature + vibration, by source → readings and outliers at once; summaries and periods at the close. */
export function sensorsPipeline(
  settings: SensorSettings,
  { WINDOW_SECONDS, RETENTION_SECONDS }: ServiceSettings,
): Pipeline {
  const results = merge(temperature, vibration)
    .map(toReading)
    .keyBy('source_id')
    .window(fixed({ seconds: WINDOW_SECONDS }))
    .process<Period, Output, Histories>({
      name: 'periods',
      memorySeconds: settings.OUTLIER_HISTORY_SECONDS + RETENTION_SECONDS,
      onRecord(period, reading, context) {
        const { history, average } = judge(
          context.memory?.[reading.metric],
          reading.value,
          context,
          settings,
        );
        context.memory = { ...context.memory, [reading.metric]: history };
        for (const output of readingAndOutlier(reading, average)) context.emit(output);
        return withReading(period, reading);
      },
      onClose(period, context) {
        const { closed, outputs } = closePeriod(period, context.key, context.window);
        for (const output of outputs) context.emit(output);
        return closed;
      },
    });
  return pipeline('sensors', [results.toEach(sensorReadings, outliers, sensorSummaries, sensorPeriods)]);
}
