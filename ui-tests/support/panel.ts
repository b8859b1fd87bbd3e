import AxeBuilder from '@axe-core/playwright';
import { expect, type Locator, type Page } from '@playwright/test';
import type { Server } from './server';

/** Markup that would show if any view took a user's text for HTML. */
export const MARKUP = '<img src=x onerror=window.injected=1>';

export function command(page: Page, id: string, args = {}): Promise<void> {
  return page.evaluate(
    ([id, args]) =>
      (window as any).jupyterapp.commands.execute(id, args).then(() => {}),
    [id, args]
  );
}

/** Loads JupyterLab with no notebook open. */
export async function openLab(
  page: Page,
  server: Server,
  workspace = 'default'
): Promise<void> {
  // Galata's own `goto` gives up too soon on a busy machine.
  await page
    .mainFrame()
    .goto(`${server.url}/lab/workspaces/${workspace}?token=${server.token}`);
  await page.locator('#vigil-status').waitFor({ timeout: 90_000 });
  await page.evaluate(() => (window as any).jupyterapp.restored.then(() => {}));
  await expect(page.locator('#jupyterlab-splash')).toHaveCount(0);
}

export async function setTheme(page: Page, theme: string): Promise<void> {
  await command(page, 'apputils:change-theme', { theme });
  await expect(page.locator('body')).toHaveAttribute(
    'data-jp-theme-name',
    theme
  );
  await expect(page.locator('#jupyterlab-splash')).toHaveCount(0);
}

/** An expression for what an active plugin provides. */
export function service(plugin: string): string {
  // In JupyterLab 4.2, the application is its own registry.
  return `(jupyterapp.pluginRegistry ?? jupyterapp)._plugins.get('${plugin}').service`;
}

/** Calls `action` in the page, with `IVigil` and the current notebook's kernel connection. */
export function withVigil<T>(
  page: Page,
  action: (vigil: any, kernel: any) => T
): Promise<Awaited<T>> {
  const kernel =
    'jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel';
  return page.evaluate<any>(
    `(${action})(${service('jupyterlab-vigil:api')}, ${kernel})`
  );
}

export function button(within: Locator, name: string): Locator {
  return within.getByRole('button', { name, exact: true });
}

/** Drives Vigil's sidebar. */
export class PanelPage {
  static async show(page: Page): Promise<PanelPage> {
    await command(page, 'vigil:show-panel');
    const panel = new PanelPage(page);
    await expect(panel.root).toBeVisible();
    return panel;
  }

  constructor(readonly page: Page) {
    this.root = page.locator('#vigil-panel');
    this.jobs = this.root.locator('.jp-Vigil-job');
    this.kernels = this.root.locator('.jp-Vigil-kernel');
    this.cards = this.root.locator('.jp-Vigil-card');
    this.cells = this.root.locator('.jp-Vigil-cell');
  }

  readonly root: Locator;
  readonly jobs: Locator;
  readonly kernels: Locator;
  readonly cards: Locator;
  readonly cells: Locator;

  /** Opens or closes a kernel, a job or a cell. */
  toggle(row: Locator): Promise<void> {
    return row.locator('.jp-Vigil-toggle').first().click();
  }

  confirm(label: string): Promise<void> {
    return this.page.locator('.jp-Dialog-button', { hasText: label }).click();
  }

  async resize(width: number): Promise<void> {
    const box = (await this.root.boundingBox())!;
    const { mouse } = this.page;
    await mouse.move(box.x + box.width + 1, 400);
    await mouse.down();
    await mouse.move(box.x + width + 1, 400);
    await mouse.up();
  }

  async expectAccessible(): Promise<void> {
    const { violations } = await new AxeBuilder({ page: this.page as any })
      .include('#vigil-panel')
      .include('#vigil-status')
      .analyze();
    expect(
      violations.flatMap(({ id, nodes }) =>
        nodes.map(node => `${id}: ${node.html} ${node.failureSummary}`)
      )
    ).toEqual([]);
  }

  async expectNoMarkup(): Promise<void> {
    await expect(this.page.locator('img[onerror]')).toHaveCount(0);
    expect(await this.page.evaluate('window.injected')).toBeUndefined();
  }
}
