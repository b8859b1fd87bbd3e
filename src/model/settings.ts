import type { ISettingRegistry } from '@jupyterlab/settingregistry';
import type { IDisposable } from '@lumino/disposable';
import { Signal } from '@lumino/signaling';

export const PLUGIN_ID = 'jupyterlab-vigil:plugin';

/** The user's settings, as `schema/plugin.json` describes them. */
export class Settings implements IDisposable {
  timeout: string | number = '';
  showMarkers = true;
  coalesce = true;
  /** The most text that a cell shows, in MB, or 0 for no limit. */
  maxOutputSize = 0;
  /** ipywidgets' own setting "Save Widget State Automatically". */
  savesWidgets = false;

  isDisposed = false;
  readonly changed = new Signal<this, void>(this);

  async load(registry: ISettingRegistry): Promise<void> {
    const settings = await registry.load(PLUGIN_ID);
    const update = (): void => {
      Object.assign(this, settings.composite);
      this.changed.emit();
    };
    settings.changed.connect(update, this);
    update();
  }

  async followWidgets(registry: ISettingRegistry, id: string): Promise<void> {
    const settings = await registry.load(id);
    const update = (): void => {
      this.savesWidgets = settings.composite.saveState === true;
      this.changed.emit();
    };
    settings.changed.connect(update, this);
    update();
  }

  dispose(): void {
    this.isDisposed = true;
    Signal.clearData(this);
  }

  /** The user's default deadline, or undefined if the server's should apply. */
  get defaultTimeout(): string | number | undefined {
    return String(this.timeout).trim() ? this.timeout : undefined;
  }
}

/** Returns the `timeout` in a cell's or notebook's `vigil` metadata, as the user wrote it. */
export function timeoutIn(vigil: unknown): unknown {
  return (vigil as { timeout?: unknown } | null)?.timeout ?? undefined;
}
