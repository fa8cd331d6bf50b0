/**
 * What a new venue's file starts as. Its limits suit a gate of two turnstiles, which admit about ten people a minute
 * each. A file with no `defaults` keeps the built-in ones, at which one person raises an alert.
 */
export const NEW_VENUE = {
  format: 1 as const,
  defaults: { served_per_minute: 20, busy_at: 30, alert_at: 80 },
  areas: [],
  lots: [],
};
