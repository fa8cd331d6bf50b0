// What a process has used, from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs';
import { sum } from './figures.js';

const TICKS_PER_SECOND = 100;

/** Over all of its live threads. */
export function cpuSeconds(pid: number): number {
  const nanoseconds = readdirSync(`/proc/${pid}/task`).map((thread) =>
    parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')),
  );
  return sum(nanoseconds) / 1e9;
}

/** Its own, and that of its children that have ended: an FFmpeg that is replaced still counts. */
export function cpuSecondsWithEnded(pid: number): number {
  const fields = readProc(pid, 'stat').replace(/.*\) /, '').split(' ');
  return sum(fields.slice(11, 15).map(Number)) / TICKS_PER_SECOND;
}

/** Coarser: the kernel gives this in hundredths of a second. */
export function cpuSecondsWithEndedThreads(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

export function residentMb(pid: number): number {
  return megabytesOf('VmRSS', readFileSync(`/proc/${pid}/status`, 'utf8'));
}

/** For one of a family, which may have just ended. */
export function residentMbOrZero(pid: number): number {
  return megabytesOf('VmRSS', readProc(pid, 'status')) || 0;
}

/** Shared pages are divided among their users, so twenty FFmpegs count their libraries once. */
export function proportionalMb(pid: number): number {
  return megabytesOf('Pss', readProc(pid, 'smaps_rollup')) || 0;
}

/** A process and all its descendants. */
export function familyOf(pid: number): number[] {
  const children = readProc(pid, `task/${pid}/children`).split(' ').filter(Boolean);
  return [pid, ...children.map(Number).flatMap(familyOf)];
}

function megabytesOf(field: string, report: string): number {
  return (Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(report)?.[1]) * 1024) / 1e6;
}

/** Blank for a process that has just ended. */
function readProc(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}
