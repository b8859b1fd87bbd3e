import { expect, type Locator, type Page } from '@playwright/test';
import type { Server } from './server';

/** The text of a cell's outputs, as a reader would see it. */
export function textOf(outputs: any[]): string {
  return outputs
    .flatMap(
      output => output.text ?? output.data?.['text/plain'] ?? output.ename
    )
    .join('');
}

/** Drives the current notebook of one page, in JupyterLab or Notebook 7. */
export class NotebookPage {
  /** Loads the app on a notebook. Each browser tab needs its own `workspace`. */
  static async open(
    page: Page,
    server: Server,
    name: string,
    { url = server.url, workspace = 'default' } = {}
  ): Promise<NotebookPage> {
    const route =
      server.options.app === 'lab'
        ? `lab/workspaces/${workspace}/tree`
        : 'notebooks';
    await page.goto(`${url}/${route}/${name}?token=${server.token}`);
    const notebook = new NotebookPage(page, name);
    await notebook.loaded();
    return notebook;
  }

  constructor(
    readonly page: Page,
    readonly name: string
  ) {}

  /** Waits for the notebook and its kernel connection, but not for `idle`. */
  async loaded(path: string | null = null): Promise<void> {
    await this.page.waitForFunction(
      path => {
        const panel = (window as any).jupyterapp?.shell.currentWidget;
        return (
          panel?.context?.isReady &&
          (path ?? panel.context.path) === panel.context.path &&
          panel.sessionContext.session?.kernel?.connectionStatus ===
            'connected' &&
          // Until then, JupyterLab may yet open the file in the address, and take the focus.
          !document.querySelector('#jupyterlab-splash, .jp-mod-restoring')
        );
      },
      path,
      { timeout: 90_000, polling: 50 }
    );
  }

  async idle(): Promise<void> {
    await expect
      .poll(() =>
        this.evaluate(panel => panel.sessionContext.kernelDisplayStatus)
      )
      .toBe('idle');
  }

  /** As closing the browser does: nothing is saved, and nothing says goodbye. */
  async leave(): Promise<void> {
    await this.page.goto('about:blank');
  }

  async reload(): Promise<void> {
    // In a page that tests share, address and workspace may still name the last one's notebook.
    const path = await this.evaluate(panel => {
      const path = panel?.context?.path ?? null;
      if (path) {
        history.replaceState(
          null,
          '',
          location.href.replace(/\/tree\/[^?#]*/, `/tree/${path}`)
        );
      }
      return path;
    });
    await this.page.reload();
    await this.loaded(path);
  }

  /** Calls `action` in the page, with the `NotebookPanel`. */
  async evaluate<T>(
    action: (panel: any, arg: any) => T,
    arg?: unknown
  ): Promise<Awaited<T>> {
    return this.page.evaluate<any>(
      `(${action})(jupyterapp.shell.currentWidget, ${JSON.stringify(arg)})`
    );
  }

  /** The `repr` of a Python expression, asked for silently behind all cells that wait. */
  inKernel(expression: string): Promise<string | undefined> {
    return this.evaluate(async (panel, value) => {
      const request = { code: '', silent: true, user_expressions: { value } };
      const { kernel } = panel.sessionContext.session;
      const { content } = await kernel.requestExecute(request).done;
      return content.user_expressions?.value.data?.['text/plain'];
    }, expression);
  }

  /** Starts a command, and does not wait for its end. */
  async command(id: string, args: object = {}): Promise<void> {
    await this.page.evaluate(
      ([id, args]) =>
        void (window as any).jupyterapp.commands.execute(id, args),
      [id, args]
    );
  }

  /**
   * Selects a cell, and starts `command` on it in the same step: JupyterLab moves
   * the selection by itself, as it does half a second after a prompt's answer.
   */
  async select(index: number, command?: string): Promise<void> {
    await this.evaluate(
      (panel, [index, command]) => {
        panel.content.deselectAll();
        panel.content.activeCellIndex = index;
        if (command) {
          void (window as any).jupyterapp.commands.execute(command);
        }
      },
      [index, command]
    );
  }

  /** Starts one cell as a job of its own. */
  run(index: number): Promise<void> {
    return this.select(index, 'notebook:run-cell');
  }

  /** Replaces a cell's source from the keyboard, and presses Shift+Enter. */
  async typeAndRun(index: number, source: string): Promise<void> {
    await this.type(index, source);
    await this.page.keyboard.press('Shift+Enter');
  }

  async type(index: number, source: string): Promise<void> {
    await this.cell(index).locator('.cm-content').click();
    await this.page.keyboard.press('ControlOrMeta+a');
    // Key by key, the editor would add indents of its own.
    await (source.includes('\n')
      ? this.page.keyboard.insertText(source)
      : this.page.keyboard.type(source));
  }

  runAll(): Promise<void> {
    return this.command('notebook:run-all-cells');
  }

  save(): Promise<void> {
    return this.evaluate(panel => panel.context.save());
  }

  setSource(index: number, source: string): Promise<void> {
    return this.evaluate(
      (panel, [index, source]) =>
        panel.model.cells.get(index).sharedModel.setSource(source),
      [index, source]
    );
  }

  cell(index: number): Locator {
    return this.page.locator(
      `.jp-NotebookPanel:not(.lm-mod-hidden) .jp-Cell[data-windowed-list-index="${index}"]`
    );
  }

  marker(index: number): Locator {
    return this.cell(index).locator('.jp-Cell-inputWrapper + .jp-Vigil-marker');
  }

  /** Presses one of a marker's buttons. */
  press(index: number, name: string): Promise<void> {
    return this.marker(index).getByRole('button', { name }).click();
  }

  /** Presses a button of the dialog that is open. */
  confirm(name: string): Promise<void> {
    return this.page
      .locator('.jp-Dialog')
      .getByRole('button', { name })
      .click();
  }

  /** Each cell's `data-state`, or null, also where it is scrolled out of the DOM. */
  states(): Promise<(string | null)[]> {
    return this.evaluate(panel =>
      panel.content.widgets.map(
        (cell: any) =>
          cell.layout.widgets.find((part: any) =>
            part.hasClass('jp-Vigil-marker')
          )?.node.dataset.state ?? null
      )
    );
  }

  async expectStates(...states: (string | null)[]): Promise<void> {
    await expect
      .poll(() => this.states(), { intervals: [100] })
      .toEqual(states);
  }

  async expectState(index: number, state: string | null): Promise<void> {
    await expect
      .poll(async () => (await this.states())[index], { intervals: [100] })
      .toBe(state);
  }

  /** A cell as it would be saved. */
  json(index: number): Promise<any> {
    return this.evaluate(
      (panel, index) => panel.model.cells.get(index).toJSON(),
      index
    );
  }

  async text(index: number): Promise<string> {
    return textOf((await this.json(index)).outputs);
  }

  async expectText(index: number, text: string | RegExp): Promise<void> {
    const poll = expect.poll(() => this.text(index), { intervals: [100] });
    await (typeof text === 'string' ? poll.toBe(text) : poll.toMatch(text));
  }
}
