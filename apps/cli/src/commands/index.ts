import type { Command } from 'commander';

interface Entry {
  summary: string;
  load: () => Promise<{ define(command: Command): void }>;
}

/** Every command. Only the file of the one that was asked for is loaded, so `--help` is quick. */
export const COMMANDS: Record<string, Entry> = {
  init: { summary: 'make a data folder for a real venue', load: () => import('./init.js') },
  start: { summary: 'run the whole fleet on this machine', load: () => import('./start.js') },
  simulate: { summary: 'play a seeded match day', load: () => import('./simulate.js') },
  publish: { summary: 'send the records of a file to a topic', load: () => import('./publish.js') },
  tail: { summary: "print a topic's messages as they come", load: () => import('./tail.js') },
  status: { summary: "show each service's health and counts", load: () => import('./status.js') },
  ask: { summary: 'ask the model whether a picture has people in it', load: () => import('./ask.js') },
  cameras: {
    summary: "send frames from the venue's cameras, or test one",
    load: () => import('./cameras.js'),
  },
  models: { summary: 'list, add and fetch models', load: () => import('./models.js') },
  sql: { summary: 'query every output with SQL', load: () => import('./sql.js') },
  video: { summary: 'upload a video and count the people in it', load: () => import('./video.js') },
  replay: {
    summary: 'list rejected and dead-lettered messages, and send them again',
    load: () => import('./replay.js'),
  },
  deploy: { summary: 'build the images and deploy to Google Cloud', load: () => import('./deploy.js') },
  doctor: { summary: 'check a deployment, and name what is wrong', load: () => import('./doctor.js') },
  setup: {
    summary: "create the emulators' topics and buckets, for Compose",
    load: () => import('./setup.js'),
  },
  warehouse: {
    summary: "keep the emulator's outputs for SQL, for Compose",
    load: () => import('./warehouse.js'),
  },
};
