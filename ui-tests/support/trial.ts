/** One side of the differential test: a page and a kernel that serve one notebook after another. */
import fs from 'node:fs';
import path from 'node:path';
import { type Browser, expect } from '@playwright/test';
import { NotebookPage } from './notebook';
import { command } from './panel';
import type { Server } from './server';

export interface IOutcome {
  /** The letter of each cell that the kernel ran, in order. */
  ran: string;
  /** The saved notebook. Each count is replaced by its run: `b1` is the first of cell b. */
  file: any;
  /** The same for the copy that Save As made. */
  copy?: any;
}

/** The cells of each notebook. A deed is done while `c` runs. */
export const LETTERS = 'abcdef';

export type Deed = (trial: Trial) => Promise<unknown>;

export class Trial {
  static async start(browser: Browser, server: Server): Promise<Trial> {
    server.writeNotebook('first.ipynb', ['']);
    const page = await browser.newPage();
    const trial = new Trial(server);
    trial.notebook = await NotebookPage.open(page, server, 'first.ipynb');
    await trial.notebook.idle();
    return trial;
  }

  private constructor(private _server: Server) {}

  notebook!: NotebookPage;

  /** A cell that notes its letter and count in a file, and prints the letter. */
  source(letter: string): string {
    const log = `open("${this._name}.log", "a")`;
    return `print("${letter}", len(In) - 1, file=${log}, flush=True)\nprint("${letter}", flush=True)`;
  }

  /** Runs notebook commands on a cell, and waits for each unless it runs cells. */
  async apply(index: number, ...commands: string[]): Promise<void> {
    await this.notebook.select(index);
    for (const id of commands.map(name => `notebook:${name}`)) {
      await (id.includes('run')
        ? this.notebook.command(id)
        : command(this.notebook.page, id));
    }
  }

  /**
   * Waits until a restarted kernel has begun `c` again. In stock it is a race whether the
   * old kernel begins more cells before it ends, so those are taken out of stock's log.
   */
  async expectRestarted(): Promise<void> {
    const isStock = this._server.options.halves === 'none';
    await expect
      .poll(() => this._ran(), { intervals: [20] })
      .toMatch(isStock ? /^abc[def]*abc$/ : /^abcabc$/);
    const lines = this._log().map(words => `${words.join(' ')}\n`);
    lines.splice(3, lines.length - 6);
    fs.writeFileSync(this._file('log'), lines.join(''));
  }

  async saveAs(): Promise<void> {
    const { page } = this.notebook;
    const saved = this.notebook.evaluate(panel => panel.context.saveAs());
    await page.locator('.jp-Dialog input').fill(`${this._name}.copy.ipynb`);
    await this.notebook.confirm('Save');
    await saved;
  }

  async outcomeOf(deed: Deed): Promise<IOutcome> {
    const notebook = await this._openNext();
    await notebook.runAll();
    await notebook.expectText(2, 'c\n');
    await deed(this);
    await this._beHeard();
    fs.writeFileSync(this._file('gate'), '');
    await notebook.inKernel('0');
    await expect
      .poll(async () => (await notebook.states()).join(), { intervals: [20] })
      .not.toMatch(/running|queued/);
    await notebook.save();
    const hasCopy = fs.existsSync(this._file('copy.ipynb'));
    return {
      ran: this._ran(),
      file: this._read('ipynb'),
      ...(hasCopy && { copy: this._read('copy.ipynb') })
    };
  }

  private async _openNext(): Promise<NotebookPage> {
    this._name = `trial-${++this._count}`;
    const name = `${this._name}.ipynb`;
    const wait = `while not __import__("os").path.exists("${this._name}.gate"): __import__("time").sleep(0.01)`;
    const cells = [...LETTERS].map(letter => this.source(letter));
    cells[2] += `\n${wait}\n"end"`;
    this._server.writeNotebook(name, cells);
    await this.notebook.evaluate(async (panel, path) => {
      const kernel = { id: panel.sessionContext.session.kernel.id };
      const { commands } = (window as any).jupyterapp;
      const next = await commands.execute('docmanager:open', { path, kernel });
      await next.sessionContext.ready;
      await next.sessionContext.session.kernel.info;
      await Promise.all(next.content.widgets.map((cell: any) => cell.ready));
      panel.dispose();
      next.sent = 0;
      next.sessionContext.session.anyMessage.connect(
        (_: unknown, { msg }: any) => {
          next.sent +=
            msg.header.msg_type === 'execute_request' && !msg.content.silent;
        }
      );
    }, name);
    return (this.notebook = new NotebookPage(this.notebook.page, name));
  }

  /** Waits until Vigil's server has all that the page has sent, on both sockets. */
  private async _beHeard(): Promise<void> {
    const { notebook, _server: server } = this;
    await notebook.save();
    if (server.options.halves === 'both') {
      const sent = await notebook.evaluate(panel => panel.sent);
      await expect
        .poll(() => server.states(notebook.name), { intervals: [20] })
        .toHaveLength(sent);
    }
  }

  private _file(ending: string): string {
    return path.join(this._server.root, `${this._name}.${ending}`);
  }

  private _log(): string[][] {
    const text = fs.readFileSync(this._file('log'), 'utf8');
    return text
      .trim()
      .split('\n')
      .map(line => line.split(' '));
  }

  private _ran(): string {
    return this._log()
      .map(([letter]) => letter)
      .join('');
  }

  private _read(ending: string): any {
    const runs = new Map<number, string>();
    const times: Record<string, number> = {};
    for (const [letter, count] of this._log()) {
      times[letter] = (times[letter] ?? 0) + 1;
      runs.set(Number(count), letter + times[letter]);
    }
    return JSON.parse(
      fs.readFileSync(this._file(ending), 'utf8'),
      (key, value) =>
        key === 'execution_count'
          ? (runs.get(value) ?? value)
          : key === 'id' && !/^c\d$/.test(value)
            ? 'new'
            : value
    );
  }

  private _count = 0;
  private _name = '';
}
