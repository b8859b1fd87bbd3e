import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import type { Server } from '../../ui-tests/support/server';

export function memoryOf(server: Server): number {
  const kilobytes = execFileSync('ps', ['-o', 'rss=', '-p', `${server.pid}`]);
  return Number(kilobytes) * 1024;
}

function diskOf(server: Server): number {
  return fs
    .readdirSync(server.home, { recursive: true, encoding: 'utf8' })
    .map(name =>
      fs.statSync(path.join(server.home, name), { throwIfNoEntry: false })
    )
    .reduce((sum, entry) => sum + (entry?.size ?? 0), 0);
}

/** The most that the server's memory grew, and that its files held, during `work`. */
export async function withFootprint<T>(
  server: Server,
  work: () => Promise<T>
): Promise<[T, Record<string, number>]> {
  const before = memoryOf(server);
  let [memory, disk] = [before, 0];
  const timer = setInterval(() => {
    memory = Math.max(memory, memoryOf(server));
    disk = Math.max(disk, diskOf(server));
  }, 1000);
  const result = await work().finally(() => clearInterval(timer));
  return [
    result,
    {
      'server memory, +MB': Math.round((memory - before) / 1e6),
      'disk, MB': Math.round(disk / 1e6)
    }
  ];
}
