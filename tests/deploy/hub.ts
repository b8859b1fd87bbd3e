import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { type Browser, expect, type Page } from '@playwright/test';
import { BIN } from '../../ui-tests/support/server';
import { freePorts } from './ports';

/** A real JupyterHub with its proxy, and the users alice and bob. */
export class Hub {
  readonly home = fs.mkdtempSync(path.join(os.tmpdir(), 'vigil-hub-'));
  url = '';
  log = '';

  /** `config` is the admin's `jupyter_server_config.py`. */
  async start(config: string): Promise<void> {
    fs.mkdirSync(path.join(this.home, 'etc'));
    this.configure(config);
    const ports = await freePorts(3);
    this.url = `http://127.0.0.1:${ports[0]}`;
    const file = path.join(__dirname, 'jupyterhub_config.py');
    this._spawn(['jupyterhub', '-f', file], { HUB_PORTS: ports.join() });
    await expect
      .poll(() => this.log, { timeout: 120_000 })
      .toContain('JupyterHub is now running');
  }

  /** Holds for servers that start later. */
  configure(config: string): void {
    fs.writeFileSync(
      path.join(this.home, 'etc', 'jupyter_server_config.py'),
      config
    );
  }

  startCuller(timeout: number): void {
    this._spawn(
      [
        'jupyterhub_idle_culler',
        `--url=${this.url}/hub/api`,
        `--timeout=${timeout}`,
        '--cull-every=1'
      ],
      { JUPYTERHUB_API_TOKEN: this._token }
    );
  }

  async stop(): Promise<void> {
    for (const child of this._children.reverse()) {
      if (child.exitCode === null && child.kill()) {
        await once(child, 'exit');
      }
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 3 });
  }

  request(
    route: string,
    method = 'GET',
    body?: object,
    token: string = this._token
  ): Promise<Response> {
    return fetch(`${this.url}/${route}`, {
      method,
      headers: { Authorization: `token ${token}` },
      body: JSON.stringify(body),
      redirect: 'manual'
    });
  }

  async isRunning(user: string): Promise<boolean> {
    const model = await (await this.request(`hub/api/users/${user}`)).json();
    return !!model.servers['']?.ready;
  }

  /** Starts the user's server if need be, and gives a token of that user. */
  async spawnServer(user: string): Promise<string> {
    if (!(await this.isRunning(user))) {
      await this.request(`hub/api/users/${user}/server`, 'POST');
    }
    await expect
      .poll(() => this.isRunning(user), { timeout: 120_000 })
      .toBe(true);
    const made = await this.request(`hub/api/users/${user}/tokens`, 'POST');
    return (await made.json()).token;
  }

  /** Logs in through the form, in a browser of the user's own, and goes on to `route`. */
  async logIn(browser: Browser, user: string, route: string): Promise<Page> {
    const page = await browser.newPage();
    await page.goto(`${this.url}/user/${user}/${route}`);
    await page.getByLabel('Username').fill(user);
    await page.getByLabel('Password').fill('any');
    await page.keyboard.press('Enter');
    await page.locator('#vigil-status').waitFor({ timeout: 90_000 });
    return page;
  }

  private _spawn(args: string[], env: object): void {
    const child = spawn(path.join(BIN, 'python'), ['-m', ...args], {
      cwd: this.home,
      env: {
        ...process.env,
        PATH: BIN + path.delimiter + process.env.PATH,
        HUB_TOKEN: this._token,
        ...env
      },
      stdio: ['ignore', 'ignore', 'pipe']
    });
    child.stderr.on('data', data => (this.log += data));
    this._children.push(child);
  }

  private _children: ChildProcess[] = [];
  private _token = randomUUID();
}
