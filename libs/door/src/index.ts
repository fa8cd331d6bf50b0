// What `matchday start --listen` and the console both know of the console's second address.
export * from './address.js';
export * from './passwords.js';
