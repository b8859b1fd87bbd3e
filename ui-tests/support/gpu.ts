import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { CHECKOUT } from './server';

/** The stand-in for NVIDIA's library, `tests/support/nvml.c`, in a server's home folder. */
export class Driver {
  /** For `serverEnv`. Build the library before a page or a client asks for the status. */
  static env = {
    LD_LIBRARY_PATH: '{home}',
    VIGIL_NVML: '{home}/nvml',
    VIGIL_NVML_CALLS: '{home}/nvml-calls'
  };

  constructor(private _home: string) {
    const source = path.join(CHECKOUT, 'tests', 'support', 'nvml.c');
    const library = path.join(_home, 'libnvidia-ml.so.1');
    this.set(0, 0, 0);
    this.isBuilt =
      process.platform === 'linux' &&
      spawnSync('cc', ['-shared', '-fPIC', '-o', library, source]).status === 0;
  }

  readonly isBuilt: boolean;

  /** Sets the first device's use in percent, and its one process. */
  set(use: number, pid: number, bytes: number): void {
    const file = path.join(this._home, 'nvml');
    fs.writeFileSync(`${file}.new`, `fine ${use} ${bytes} ${pid} ${bytes}`);
    fs.renameSync(`${file}.new`, file);
  }
}
