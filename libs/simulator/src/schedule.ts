/** A whole match day in ten minutes. Something of everything happens in each phase, so no service sits idle. */
export interface Phase {
  title: string;
  seconds: number;
  carsPerSecond: number;
  ridersPerSecond: number;
  /** How full each kind of line tends to be, from 0 to 1. */
  crowding: { entrance: number; other: number };
}

const PHASES: Phase[] = [
  {
    title: 'The gates open',
    seconds: 60,
    carsPerSecond: 1,
    ridersPerSecond: 0.1,
    crowding: { entrance: 0.45, other: 0.15 },
  },
  {
    title: 'The rush before kick-off',
    seconds: 120,
    carsPerSecond: 2,
    ridersPerSecond: 0.05,
    crowding: { entrance: 0.85, other: 0.4 },
  },
  {
    title: 'First half',
    seconds: 90,
    carsPerSecond: 0.3,
    ridersPerSecond: 0.05,
    crowding: { entrance: 0.05, other: 0.1 },
  },
  {
    title: 'Half-time',
    seconds: 90,
    carsPerSecond: 0.1,
    ridersPerSecond: 0.05,
    crowding: { entrance: 0, other: 0.9 },
  },
  {
    title: 'Second half',
    seconds: 90,
    carsPerSecond: 0.1,
    ridersPerSecond: 0.15,
    crowding: { entrance: 0, other: 0.15 },
  },
  {
    title: 'Full time',
    seconds: 150,
    carsPerSecond: 0.05,
    ridersPerSecond: 0.7,
    crowding: { entrance: 0.1, other: 0.35 },
  },
];

export const MATCH_DAY_SECONDS = PHASES.reduce((total, phase) => total + phase.seconds, 0);

/** The phase at a second of the simulation. After the last phase the next match day begins. */
export function phaseAt(second: number): Phase {
  let left = second % MATCH_DAY_SECONDS;
  return PHASES.find((phase) => (left -= phase.seconds) < 0)!;
}
