/** Cells that several tests run. */
import fs from 'node:fs';
import path from 'node:path';
import type { Server } from './server';

/** Holds a cell at a known point until the test opens it, whatever the machine's speed. */
export class Gate {
  constructor(server: Server) {
    this._file = path.join(server.home, `gate-${++Gate._count}`);
  }

  /** A Python expression. */
  get isOpen(): string {
    return `__import__("os").path.exists(${JSON.stringify(this._file)})`;
  }

  /** One line of Python that waits. */
  get wait(): string {
    return `while not ${this.isOpen}: __import__("time").sleep(0.02)`;
  }

  open(): void {
    fs.writeFileSync(this._file, '');
  }

  private static _count = 0;
  private _file: string;
}

export function batches(count: number): string {
  const line = (n: number) => `batch ${String(n + 1).padStart(2, '0')}\n`;
  return Array.from({ length: count }, (_, n) => line(n)).join('');
}

export const TICKED = `${batches(20)}'finished'`;

/** Prints 20 lines and gives a result. Waits at each gate, after the line of its number. */
export function ticker(gates: Record<number, Gate> = {}): string {
  return [
    'import time',
    'for n in range(1, 21):',
    '    print(f"batch {n:02d}", flush=True); time.sleep(0.05)',
    ...Object.entries(gates).map(
      ([n, gate]) => `    if n == ${n}:\n        ${gate.wait}`
    ),
    '"finished"'
  ].join('\n');
}

/** Says `ready`, then `caught` for each interrupt, until the gate opens. */
export function stubborn(gate: Gate): string {
  return [
    'import signal',
    'signal.signal(signal.SIGINT, lambda *_: print("caught", flush=True))',
    'print("ready", flush=True)',
    gate.wait
  ].join('\n');
}

export function withDeadline(source: string, timeout: unknown) {
  return { source, metadata: { vigil: { timeout } } };
}
