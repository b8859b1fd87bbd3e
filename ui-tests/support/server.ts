import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect } from '@playwright/test';
import { BYSTANDERS, WIDGET_LIBRARIES } from './extras';

export const CHECKOUT = path.resolve(__dirname, '..', '..');
const VENV = path.resolve(CHECKOUT, process.env.VIGIL_VENV ?? '.venv');
export const BIN = path.join(
  VENV,
  process.platform === 'win32' ? 'Scripts' : 'bin'
);

export interface IServerOptions {
  app: 'lab' | 'notebook';
  /** Which halves of Vigil are on: `page` has no server half, `none` is stock. */
  halves: 'both' | 'page' | 'none';
  /** Turns off the extensions in `extras.ts`, so that pages start sooner. */
  lean: boolean;
  /** Further arguments, with spaces between. */
  serverArgs: string;
  /** Further variables, as JSON. In their values, `{home}` is the server's folder. */
  serverEnv: string;
}

/** A code cell's source, or a whole cell. */
export type CellSpec = string | Record<string, unknown>;

function writeJson(file: string, value: unknown): void {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, JSON.stringify(value, null, 1));
}

/** Leaves the folders, into which a page that is still open may be saving. */
function removeFiles(folder: string): void {
  fs.mkdirSync(folder, { recursive: true });
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const name = path.join(folder, entry.name);
    if (entry.isDirectory()) {
      removeFiles(name);
    } else {
      fs.rmSync(name, { force: true });
    }
  }
}

/** Cells get the ids `c0`, `c1`…, unless `nbformat_minor` is below 5. */
export function writeNotebook(
  file: string,
  cells: CellSpec[],
  fields: any = {}
): void {
  const hasIds = (fields.nbformat_minor ?? 5) >= 5;
  writeJson(file, {
    nbformat: 4,
    nbformat_minor: 5,
    ...fields,
    metadata: {
      kernelspec: { name: 'python3', display_name: 'Python 3' },
      ...fields.metadata
    },
    cells: cells.map((spec, index) => {
      const cell = typeof spec === 'string' ? { source: spec } : spec;
      const isCode = (cell.cell_type ?? 'code') === 'code';
      return {
        ...(hasIds && { id: `c${index}` }),
        ...(isCode && { execution_count: null, outputs: [] }),
        cell_type: 'code',
        metadata: {},
        ...cell
      };
    })
  });
}

/** A real Jupyter server that keeps all of its files in one temporary folder. */
export class Server {
  static async start(options: Partial<IServerOptions> = {}): Promise<Server> {
    const server = new Server({
      app: 'lab',
      halves: 'both',
      lean: false,
      serverArgs: '',
      serverEnv: '{}',
      ...options
    });
    await server._launch();
    return server;
  }

  private constructor(readonly options: IServerOptions) {}

  readonly home = fs.mkdtempSync(path.join(os.tmpdir(), 'vigil-ui-'));
  /** The folder that it serves. */
  readonly root = path.join(this.home, 'root');
  readonly token = randomUUID();
  /** For a command that should find this server. */
  readonly env = {
    ...process.env,
    PATH: BIN + path.delimiter + process.env.PATH,
    PYTHONPATH: path.join(CHECKOUT, 'tests', 'support', 'lean'),
    IPYTHONDIR: path.join(this.home, 'ipython'),
    JUPYTER_CONFIG_DIR: path.join(this.home, 'config'),
    JUPYTER_DATA_DIR: path.join(this.home, 'data'),
    JUPYTER_RUNTIME_DIR: path.join(this.home, 'runtime'),
    JUPYTER_PREFER_ENV_PATH: '0',
    JUPYTERLAB_SETTINGS_DIR: path.join(this.home, 'settings'),
    JUPYTERLAB_WORKSPACES_DIR: path.join(this.home, 'workspaces')
  };
  /** With no slash at the end. */
  url = '';
  log = '';
  /** The plugins whose settings have been written at any time. */
  readonly pluginsSet = new Set<string>();

  get pid(): number {
    return this._process.pid!;
  }

  /** Calls a route such as `vigil/api/status`, and throws if it refuses. */
  async api(route: string, method = 'GET', body?: unknown): Promise<any> {
    const response = await fetch(`${this.url}/${route}`, {
      method,
      headers: { Authorization: `token ${this.token}` },
      body: body === undefined ? undefined : JSON.stringify(body)
    });
    const text = await response.text();
    if (!response.ok) {
      throw new Error(`${method} ${route}: ${response.status} ${text}`);
    }
    const isJson = response.headers.get('content-type')?.includes('json');
    return isJson && text ? JSON.parse(text) : text;
  }

  writeNotebook(name: string, cells: CellSpec[], fields?: object): void {
    writeNotebook(path.join(this.root, name), cells, fields);
  }

  /** Jupyter empties a file before it fills it, so a read may have to wait. */
  readNotebook(name: string): any {
    const deadline = Date.now() + 30_000;
    for (;;) {
      const text = fs.readFileSync(path.join(this.root, name), 'utf8');
      if (/\n}\s*$/.test(text) || Date.now() > deadline) {
        return JSON.parse(text);
      }
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    }
  }

  /** The state of each execution of a notebook, oldest first. */
  async states(name: string): Promise<string[]> {
    const { jobs } = await this.api(`vigil/api/jobs?path=${name}`);
    return jobs
      .reverse()
      .flatMap((job: any) => job.executions.map((each: any) => each.state));
  }

  /** Sets a user's settings, such as `jupyterlab-vigil:plugin`, for pages loaded later. */
  writeSettings(plugin: string, values: Record<string, unknown>): void {
    this.pluginsSet.add(plugin);
    const file = `${plugin.replace(':', '/')}.jupyterlab-settings`;
    writeJson(path.join(this.env.JUPYTERLAB_SETTINGS_DIR, file), values);
  }

  /** Gives pages loaded later every extension that is installed but these, until `reset`. */
  enableExtras(except: string[] = []): void {
    this._disable(except);
  }

  /** Ends every kernel, and forgets settings, workspaces and history. */
  async reset(): Promise<void> {
    for (const { id } of await this.api('api/kernels')) {
      await this.api(`api/kernels/${id}`, 'DELETE').catch(() => undefined);
    }
    if (this.options.halves === 'both') {
      await this.api('vigil/api/jobs', 'DELETE').catch(() => undefined);
    }
    this._resetSettings();
  }

  /** For a page that was closed after `reset`. */
  async forgetWorkspaces(): Promise<void> {
    // Once this is answered, so is the page's last save.
    await this.api('api/status');
    removeFiles(this.env.JUPYTERLAB_WORKSPACES_DIR);
  }

  /** Kills the server alone, as the system does when memory runs out. */
  async crash(): Promise<void> {
    this._process.kill('SIGKILL');
    await once(this._process, 'exit');
  }

  /** Starts the next server after a crash, at the same address. */
  async startAgain(): Promise<void> {
    this.log = '';
    await this._spawn(`--port=${new URL(this.url).port}`, '--port-retries=0');
  }

  async stop(): Promise<void> {
    if (this._process.exitCode === null && !this._process.signalCode) {
      const force = setTimeout(() => this._process.kill('SIGKILL'), 20_000);
      this._process.kill();
      await once(this._process, 'exit');
      clearTimeout(force);
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 3 });
  }

  private _resetSettings(): void {
    removeFiles(this.env.JUPYTERLAB_SETTINGS_DIR);
    removeFiles(this.env.JUPYTERLAB_WORKSPACES_DIR);
    this.writeSettings('@jupyterlab/apputils-extension:notification', {
      checkForUpdates: false,
      fetchNews: 'false'
    });
    this._disable(
      this.options.lean ? [...WIDGET_LIBRARIES, ...BYSTANDERS] : []
    );
  }

  private _disable(extensions: string[]): void {
    const config = this.env.JUPYTER_CONFIG_DIR;
    writeJson(path.join(config, 'labconfig', 'page_config.json'), {
      buildCheck: false,
      disabledExtensions: {
        ...Object.fromEntries(extensions.map(name => [name, true])),
        'jupyterlab-vigil': this.options.halves === 'none'
      }
    });
  }

  private async _launch(): Promise<void> {
    fs.mkdirSync(this.root);
    this._resetSettings();
    await this._spawn();
  }

  private async _spawn(...moreArgs: string[]): Promise<void> {
    const { app, halves, lean, serverArgs, serverEnv } = this.options;
    const env = {
      ...this.env,
      ...JSON.parse(serverEnv.replaceAll('{home}', this.home))
    };
    this._process = spawn(
      path.join(BIN, 'python'),
      [
        '-m',
        app === 'lab' ? 'jupyterlab' : 'notebook',
        `--config=${path.join(__dirname, 'jupyter_server_config.py')}`,
        `--IdentityProvider.token=${this.token}`,
        ...(halves === 'both'
          ? []
          : ['--ServerApp.jpserver_extensions=jupyterlab_vigil=False']),
        ...(lean ? ['--ServerApp.jpserver_extensions=jupyter_lsp=False'] : []),
        ...serverArgs.split(' ').filter(Boolean),
        ...moreArgs
      ],
      { cwd: this.root, env, stdio: ['ignore', 'ignore', 'pipe'] }
    );
    this._process.stderr!.on('data', data => (this.log += data));
    const address = /(http:\/\/127\.0\.0\.1:[1-9]\d*\S*)\/\w+\?token=/;
    await expect.poll(() => this.log, { timeout: 90_000 }).toMatch(address);
    this.url = address.exec(this.log)![1];
  }

  private _process!: ChildProcess;
}
