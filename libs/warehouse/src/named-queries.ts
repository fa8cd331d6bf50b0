import type { Dialect } from './dialect.js';

/** The "30" of the tumble views, and WINDOW_SECONDS's default. */
const PERIOD_SECONDS = 30;

export interface NamedQuery {
  description: string;
  sql: (dialect: Dialect) => string;
}

// The open period has no summary yet, so the queries about the present work from the readings.
export const NAMED_QUERIES: Record<string, NamedQuery> = {
  joined_summaries: {
    description:
      "Both summaries by source and period, with the seconds from the period's start to its first and last event",
    sql: (dialect) => `SELECT t.source_id, t.period_start,
  min_temp_period_val, avg_temp_period_val, max_temp_period_val,
  min_vibe_period_val, avg_vibe_period_val, max_vibe_period_val,
  LEAST(min_temp_event_time, min_vibe_event_time) - ${dialect.epochSeconds('t.period_start')} AS first_event_seconds,
  GREATEST(max_temp_event_time, max_vibe_event_time) - ${dialect.epochSeconds('t.period_start')} AS last_event_seconds
FROM ${dialect.table('temp_tumble_30')} AS t
JOIN ${dialect.table('vibe_tumble_30')} AS v ON v.source_id = t.source_id AND v.period_start = t.period_start
ORDER BY period_start, source_id`,
  },

  temperatures_above_average: {
    description: "Temperatures in the current period that are above their source's 10-minute average",
    sql: (dialect) => `WITH recent AS (
  SELECT source_id, event_id, event_time, value, AVG(value) OVER (PARTITION BY source_id) AS average
  FROM ${dialect.table('sensor_readings')}
  WHERE metric = 'temperature'
    AND event_time > ${dialect.minutesBefore(dialect.now, 10)} AND event_time <= ${dialect.now}
)
SELECT source_id, event_id, event_time, value, average, value - average AS difference
FROM recent
WHERE event_time >= ${dialect.periodStart(dialect.now, PERIOD_SECONDS)}
  AND value - average > 1e-12 * ABS(average) -- a steady reading is not above its own rounded average
ORDER BY event_time, source_id, event_id`,
  },

  recent_readings: {
    description: "Each reading of the last 5 minutes, with its period's average and its difference from it",
    // The oldest period begins before the five minutes do, and all of it counts towards its average.
    sql: (dialect) => `WITH readings AS (
  SELECT source_id, event_id, event_time, metric, value,
    ${dialect.periodStart('event_time', PERIOD_SECONDS)} AS period_start
  FROM ${dialect.table('sensor_readings')}
  WHERE event_time > ${dialect.minutesBefore(dialect.now, 6)} AND event_time <= ${dialect.now}
), averaged AS (
  SELECT *, AVG(value) OVER (PARTITION BY source_id, metric, period_start) AS period_average
  FROM readings
)
SELECT *, value - period_average AS difference
FROM averaged
WHERE event_time > ${dialect.minutesBefore(dialect.now, 5)}
ORDER BY event_time, source_id, metric, event_id`,
  },

  waits_by_area: {
    description: "Each area's wait and head count, minute by minute, from the answers to area checks",
    sql: (dialect) => `SELECT area, ${dialect.periodStart('checked_at', 60)} AS minute_start,
  COUNT(*) AS checks,
  AVG(wait_seconds) AS avg_wait_seconds, MAX(wait_seconds) AS max_wait_seconds,
  AVG(people) AS avg_people, MAX(people) AS max_people
FROM ${dialect.table('line_status')}
WHERE wait_seconds IS NOT NULL
GROUP BY area, minute_start
ORDER BY area, minute_start`,
  },

  offers_by_tier: {
    description: 'Offers and members for each tier; "unknown" is an id that is not in the members file',
    sql: (dialect) => `SELECT COALESCE(o.member.tier, 'unknown') AS tier,
  COUNT(*) AS offers,
  COUNT(DISTINCT o.member_id) AS members,
  COUNT(CASE WHEN o.member.parking_benefits THEN 1 END) AS offers_with_parking_benefits
FROM ${dialect.table('offers')} AS o
GROUP BY 1
ORDER BY 2 DESC, 1`,
  },
};
