export * from './lines.js';
export * from './parse-venue.js';
export { Venue, type Area, type Lot } from './venue.js';
