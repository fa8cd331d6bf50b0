export { MEMBER_NUMBER_HEADERS } from './aliases.js';
export * from './members.js';
export * from './watched-members.js';
