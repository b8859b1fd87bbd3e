/** The browser's share of `tests/campaign`: seeded steps from the keyboard, checked after each. */
import fs from 'node:fs';
import path from 'node:path';
import {
  expect,
  Gate,
  NotebookPage,
  type Server,
  test,
  textOf
} from './support';
import { ANSWERS, saveAnswering } from './support/conflicts';
import { seeded } from './support/random';

const STEPS = Number(process.env.CAMPAIGN_STEPS ?? 30);
const SEED = Number(process.env.CAMPAIGN_SEED ?? 1);
const MAX_CELLS = 5;

const linesOf = (tag: string) => [0, 1, 2].map(n => `${tag} ${n}\n`).join('');
const sourceOf = (cell: any): string => [cell.source].flat().join('');
const tagOf = (cell: any) => /print\('(\w+)'/.exec(sourceOf(cell))?.[1] ?? '';

class Campaign {
  constructor(
    private _notebook: NotebookPage,
    private _server: Server
  ) {}

  readonly random = seeded(SEED);
  /** Runs that were found whole, with their code, after the browser had left. */
  comebacks = 0;

  readonly steps: Record<string, [weight: number, () => Promise<unknown>]> = {
    type: [3, async () => this._type(await this._anyCell())],
    'type and run': [5, () => this._typeAndRun()],
    run: [3, () => this._run()],
    add: [2, () => this._addOrDelete()],
    move: [1, () => this._press('Control+Shift+ArrowDown')],
    'go on': [3, async () => this._goOn()],
    save: [2, () => this._notebook.save()],
    reload: [1, () => this._notebook.reload()],
    discard: [1, () => this._discard()],
    'type, run and leave': [1, () => this._typeRunAndLeave()],
    'replace outside': [1, () => this._replaceOutside()],
    restore: [1, () => this._restore()],
    'both type': [0, () => this._bothType()]
  };

  /** In page and file, no output is under other code, and no line is lost or doubled. */
  async check(): Promise<void> {
    for (const cell of [...this._file(), ...(await this._cells())]) {
      const text = textOf(cell.outputs);
      const maker = text.split(' ')[0];
      if (text) {
        expect(this._makersFor(cell)).toContain(maker);
        expect(linesOf(maker).slice(0, text.length)).toBe(text);
      }
    }
    await expect(this._notebook.page.locator('.jp-Dialog')).toHaveCount(0);
  }

  /** Its own tag, and those that it was edited from. A save may catch an edit half typed. */
  private _makersFor(cell: any): string[] {
    const source = sourceOf(cell);
    const edits = this._edits.filter(
      ({ id, code }) =>
        code === source || (source && id === cell.id && code.startsWith(source))
    );
    return [tagOf(cell), ...edits.flatMap(edit => edit.from)];
  }

  private _file(): any[] {
    return this._server.readNotebook(this._notebook.name).cells;
  }

  private _cells(): Promise<any[]> {
    return this._notebook.evaluate(panel => panel.model.toJSON().cells);
  }

  private async _anyCell(): Promise<number> {
    return Math.floor(this.random() * (await this._cells()).length);
  }

  private _newCode(isGated = this.random() < 0.5): [string, string] {
    const tag = `t${++this._count}`;
    const prints = (n: number) => `print('${tag}', ${n}, flush=True)`;
    if (!isGated) {
      return [tag, `for n in range(3): print('${tag}', n)`];
    }
    const gate = new Gate(this._server);
    this._gates.push(gate);
    return [tag, [prints(0), gate.wait, prints(1), prints(2)].join('\n')];
  }

  /** As in stock, a cell that a person edits keeps the output of what it held before. */
  private async _type(index: number, isGated?: boolean): Promise<string> {
    const old = (await this._cells())[index];
    const [tag, code] = this._newCode(isGated);
    this._edits.push({ id: old.id, code, from: this._makersFor(old) });
    await this._notebook.type(index, code);
    return tag;
  }

  private async _typeAndRun(isGated?: boolean): Promise<string> {
    const tag = await this._type(await this._anyCell(), isGated);
    const isFull = (await this._cells()).length >= MAX_CELLS;
    await this._notebook.page.keyboard.press(
      isFull ? 'Control+Enter' : 'Shift+Enter'
    );
    return tag;
  }

  /** First completes any edit that came back half typed from the file, since that would fail. */
  private async _run(): Promise<void> {
    for (const [index, cell] of (await this._cells()).entries()) {
      const source = sourceOf(cell);
      const whole = this._edits
        .filter(({ id, code }) => id === cell.id && code.startsWith(source))
        .at(-1)?.code;
      if (source && whole && whole !== source) {
        await this._notebook.setSource(index, whole);
      }
    }
    await this._press('Control+Enter');
  }

  private async _press(...keys: string[]): Promise<void> {
    const { page } = this._notebook;
    const cell = this._notebook.cell(await this._anyCell());
    await cell.locator('.cm-content').click();
    await page.keyboard.press('Escape');
    await expect(page.locator('.jp-Notebook.jp-mod-commandMode')).toBeVisible();
    await expect(cell).toBeFocused();
    for (const key of keys) {
      await page.keyboard.press(key);
    }
  }

  private async _addOrDelete(): Promise<void> {
    const { length } = await this._cells();
    const adds = length < 2 || (length < MAX_CELLS && this.random() < 0.5);
    await this._press(...(adds ? ['b'] : ['d', 'd']));
    await expect
      .poll(async () => (await this._cells()).length)
      .toBe(length + (adds ? 1 : -1));
  }

  private _goOn(): void {
    this._gates.splice(0).forEach(gate => gate.open());
  }

  private async _discard(): Promise<void> {
    const notebook = this._notebook;
    // Unsaved output or not, this leaves something to discard.
    await this._type(await this._anyCell());
    await notebook.command('application:close');
    const dialog = notebook.page.locator('.jp-Dialog');
    const panel = notebook.page.locator('.jp-NotebookPanel');
    await expect
      .poll(async () => (await dialog.count()) || !(await panel.count()))
      .toBeTruthy();
    if (await dialog.count()) {
      await notebook.confirm('Discard');
    }
    await expect(panel).toHaveCount(0);
    await notebook.command('docmanager:open', { path: notebook.name });
    await notebook.loaded();
  }

  private async _typeRunAndLeave(): Promise<void> {
    const tag = await this._typeAndRun(true);
    const find = (cells: any[]) => cells.find(cell => tagOf(cell) === tag);
    await expect.poll(() => find(this._file())).toBeDefined();
    await this._notebook.leave();
    this._goOn();
    await expect
      .poll(() => textOf(find(this._file()).outputs))
      .toBe(linesOf(tag));
    await this._return();
    await expect
      .poll(async () => textOf(find(await this._cells()).outputs))
      .toBe(linesOf(tag));
    this.comebacks++;
  }

  /** As `git checkout` does, with the browser closed: the same ids, and other code. */
  private async _replaceOutside(): Promise<void> {
    const { name } = this._notebook;
    await this._notebook.leave();
    const cells = this._file().map(({ id }) => {
      const [tag, source] = this._newCode(false);
      const stream = { output_type: 'stream', name: 'stdout' };
      const outputs = [{ ...stream, text: linesOf(tag) }];
      return { id, source, outputs, execution_count: 99 };
    });
    this._server.writeNotebook('draft', cells);
    const inRoot = (file: string) => path.join(this._server.root, file);
    fs.renameSync(inRoot('draft'), inRoot(name));
    this._goOn();
    await this._return();
    expect(this._file()).toMatchObject(cells);
  }

  /**
   * A second tab joins. For each answer, both type and run, one saves, and the other
   * meets the conflict. The second tab then leaves.
   */
  private async _bothType(): Promise<void> {
    const first = this._notebook;
    const { name } = first;
    // Behind an earlier cell, the first tab's run would be replaced by the second's.
    await this._finishAll();
    await first.save();
    const page = await first.page.context().newPage();
    const options = { workspace: 'second' };
    const second = await NotebookPage.open(page, this._server, name, options);
    for (const answer of ANSWERS) {
      const tabs = this.random() < 0.5 ? [first, second] : [second, first];
      const tags: string[] = [];
      for (this._notebook of tabs) {
        const index = await this._anyCell();
        tags.push(await this._type(index));
        await this._notebook.run(index);
        if (tags.length === 1) {
          await this._notebook.expectText(index, new RegExp(`^${tags[0]} 0`));
        }
      }
      this._notebook = first;
      const isLate = this.random() < 0.5;
      await (isLate ? null : this._finishAll());
      await tabs[0].save();
      await saveAnswering(tabs[1], answer);
      await this._finishAll();
      // Whoever is now behind loads the file, so that neither tab holds anything back.
      if (answer !== 'Reload') {
        await saveAnswering(tabs[answer === 'Cancel' ? 1 : 0], 'Reload');
      }
      const [ahead, behind] = answer === 'Overwrite' ? tabs.reverse() : tabs;
      await ahead.save();
      for (const tag of tags) {
        await this._expectKept(tag, behind);
      }
      await behind.evaluate(panel => panel.context.revert());
      await this.check();
    }
    await page.close();
    await first.reload();
  }

  /** The run is whole in the file, or this tab offers it back. */
  private async _expectKept(tag: string, tab: NotebookPage): Promise<void> {
    const offer = tab.page.locator(`.jp-Vigil-stranded [title*="'${tag}'"]`);
    const isKept = async (): Promise<boolean> =>
      !!(await offer.count()) ||
      this._file().some(cell => textOf(cell.outputs) === linesOf(tag));
    await expect.poll(isKept, { message: `The run of ${tag}` }).toBe(true);
  }

  private async _finishAll(): Promise<void> {
    this._goOn();
    await expect
      .poll(() => this._server.states(this._notebook.name))
      .not.toEqual(
        expect.arrayContaining([expect.stringMatching(/queued|running/)])
      );
  }

  private async _restore(): Promise<void> {
    const { page } = this._notebook;
    const restore = page.getByRole('button', { name: 'Restore', exact: true });
    if (await restore.count()) {
      await restore.click();
    }
  }

  private async _return(): Promise<void> {
    const { page, name } = this._notebook;
    await NotebookPage.open(page, this._server, name);
  }

  private _count = 0;
  private _edits: { id: string; code: string; from: string[] }[] = [];
  private _gates: Gate[] = [];
}

test('no mix of typing, running and leaving puts output under other code', async ({
  open,
  server
}) => {
  test.skip(server.options.app !== 'lab', 'Notebook 7 has no tabs.');
  // Every cell is then in the page, where the keyboard can reach it.
  server.writeSettings('@jupyterlab/notebook-extension:tracker', {
    windowingMode: 'none'
  });
  const campaign = new Campaign(await open(['', '']), server);
  const deck = Object.entries(campaign.steps).flatMap(([name, [weight]]) =>
    Array<string>(weight).fill(name)
  );
  const chosen = Array.from(
    { length: STEPS - 1 },
    () => deck[Math.floor(campaign.random() * deck.length)]
  );
  chosen.splice(Math.floor(campaign.random() * STEPS), 0, 'both type');
  for (const [at, name] of [...chosen, 'type, run and leave'].entries()) {
    await test.step(`${at + 1}: ${name}`, async () => {
      await campaign.steps[name][1]();
      await campaign.check();
    });
  }
  expect(campaign.comebacks).toBeGreaterThan(0);
});
