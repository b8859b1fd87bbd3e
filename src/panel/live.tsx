import { ReactWidget } from '@jupyterlab/ui-components';
import { type Message, MessageLoop } from '@lumino/messaging';
import { Widget } from '@lumino/widgets';
import React from 'react';
import { Timer } from '../shared/timer';
import { Boundary } from '../shared/parts';
import { type IServices, type PanelContext, Services } from './services';

/** Milliseconds until the next paint: after a change, while cells run, and at rest. */
const AFTER_CHANGE = 200;
const BUSY_TICK = 1000;
const IDLE_TICK = 30_000;

/** A React widget that repaints as things change and clocks run, and does nothing while out of view. */
export class LiveWidget extends ReactWidget {
  constructor(
    services: IServices,
    private _content: () => JSX.Element
  ) {
    super();
    this._services = { ...services, inView: false };
    services.activity.changed.connect(this._onChange, this);
  }

  override dispose(): void {
    this._timer.dispose();
    super.dispose();
  }

  protected render(): JSX.Element {
    const { trans } = this._services;
    return (
      <Services.Provider value={this._services}>
        <Boundary
          resetKey={Date.now()}
          describe={reason => trans.__('Vigil cannot show this: %1', reason)}
        >
          {this._content()}
        </Boundary>
      </Services.Provider>
    );
  }

  protected override onUpdateRequest(message: Message): void {
    this._timer.stop();
    this._due = Infinity;
    const inView = this._inView;
    const moved = inView !== this._services.inView;
    if (moved) {
      this._services = { ...this._services, inView };
    }
    if (inView || moved) {
      super.onUpdateRequest(message);
      this._paintWithin(this._services.activity.busy ? BUSY_TICK : IDLE_TICK);
    }
  }

  protected override onAfterShow(): void {
    this.update();
  }

  protected override onAfterHide(): void {
    this.update();
  }

  protected override onAfterAttach(): void {
    document.addEventListener('visibilitychange', this._onVisibility);
    this.update();
  }

  protected override onAfterDetach(): void {
    document.removeEventListener('visibilitychange', this._onVisibility);
  }

  private get _inView(): boolean {
    return this.isVisible && !document.hidden;
  }

  private _paintWithin(delay: number): void {
    const due = performance.now() + delay;
    if (due < this._due && this._inView) {
      this._due = due;
      this._timer.start(delay);
    }
  }

  private _onChange = (): void => this._paintWithin(AFTER_CHANGE);
  /** Updates synchronously: `update` waits for a frame, and a hidden browser tab gets none. */
  private _onVisibility = (): void =>
    MessageLoop.sendMessage(this, Widget.Msg.UpdateRequest);
  private _services: PanelContext;
  private _due = Infinity;
  private _timer = new Timer(() => this.update());
}
