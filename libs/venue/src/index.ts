export * from './flow.js';
export * from './lines.js';
export * from './new-venue.js';
export * from './parse-venue.js';
export { Venue, type Area, type Lot, type VenueFile } from './venue.js';
export * from './zone.js';
