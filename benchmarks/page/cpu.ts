import fs from 'node:fs';
import type { Server } from '../../ui-tests/support/server';

/** Seconds of CPU. A kernel's keeper counts towards its server. */
export type Cpu = Record<'kernel' | 'server' | 'browser', number>;

const TICKS_PER_SECOND = 100;

function read(file: string): string {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

function familyOf(pid: string): string[] {
  const tasks = `/proc/${pid}/task`;
  const children = (fs.existsSync(tasks) ? fs.readdirSync(tasks) : []).flatMap(
    task => read(`${tasks}/${task}/children`).match(/\d+/g) ?? []
  );
  return [pid, ...children.flatMap(familyOf)];
}

function secondsOf(pids: string[]): number {
  const ticks = pids
    .flatMap(pid => read(`/proc/${pid}/stat`).split(') ').slice(-1))
    .flatMap(fields => fields.split(' ').slice(11, 15));
  return ticks.reduce((sum, each) => sum + Number(each), 0) / TICKS_PER_SECOND;
}

/** What each has used so far, from Linux's `/proc`. */
export function cpuSoFar(server: Server): Cpu {
  const runs = (name: string) => (pid: string) =>
    read(`/proc/${pid}/cmdline`).includes(name);
  const family = familyOf(`${server.pid}`);
  const kernel = secondsOf(family.filter(runs('ipykernel_launcher')));
  return {
    kernel,
    server: secondsOf(family) - kernel,
    browser: secondsOf(familyOf(`${process.pid}`).filter(runs('chrom')))
  };
}
