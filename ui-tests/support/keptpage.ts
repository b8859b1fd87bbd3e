/** JupyterLab's start is most of a test's cost, so one file's tests may take turns in one page. */
import type { Browser, BrowserContext, Page } from '@playwright/test';
import { NotebookPage } from './notebook';
import { command, service } from './panel';
import type { Server } from './server';

export class KeptPage {
  constructor(
    private _browser: Browser,
    private _server: Server
  ) {}

  /** The context that the last test of `file` left, or else a new one. */
  async take(file: string | null): Promise<BrowserContext> {
    if (this._context && file !== this._file) {
      await this.drop();
      await this._server.forgetWorkspaces();
    }
    this._file = file;
    this._isLoaded = !!this._context;
    return (this._context ??= await this._browser.newContext());
  }

  /** Opens a notebook, with the settings that the server has now. */
  async open(page: Page, name: string): Promise<NotebookPage> {
    if (!this._isLoaded) {
      return NotebookPage.open(page, this._server, name);
    }
    const settings = service('@jupyterlab/apputils-extension:settings');
    for (const plugin of this._server.pluginsSet) {
      await page.evaluate(`${settings}.reload('${plugin}').then(() => {})`);
    }
    await command(page, 'docmanager:open', { path: name });
    const notebook = new NotebookPage(page, name);
    await notebook.loaded();
    return notebook;
  }

  /** Keeps the page, emptied, if its test passed and left nothing in the way. */
  async release(passed: boolean): Promise<void> {
    const [page, ...others] = this._context!.pages();
    const isKept =
      passed && this._file && !others.length && (await empty(page));
    if (!isKept) {
      await this.drop();
    }
  }

  async drop(): Promise<void> {
    await this._context?.close();
    this._context = null;
  }

  private _context: BrowserContext | null = null;
  private _file: string | null = null;
  private _isLoaded = false;
}

/** Gives whether the page is fit for another test. */
function empty(page: Page): Promise<boolean> {
  return page.evaluate(() => {
    const { jupyterapp } = window as any;
    if (!jupyterapp || document.querySelector('.jp-Dialog, .Toastify__toast')) {
      return false;
    }
    [...jupyterapp.shell.widgets('main')].forEach(widget => widget.dispose());
    return true;
  });
}
