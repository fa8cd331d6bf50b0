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
  return sum(cpuTicksIn(readProc(pid, 'stat'))) / TICKS_PER_SECOND;
}

/** Coarser: the kernel gives this in hundredths of a second. */
export function cpuSecondsWithEndedThreads(pid: number): number {
  return sum(cpuTicksIn(readFileSync(`/proc/${pid}/stat`, 'utf8')).slice(0, 2)) / TICKS_PER_SECOND;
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

/** User and system time: the process's own, then that of its ended children. */
function cpuTicksIn(stat: string): number[] {
  return stat.replace(/.*\) /, '').split(' ').slice(11, 15).map(Number);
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
