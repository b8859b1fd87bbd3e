import type { TranslationBundle } from '@jupyterlab/translation';
import { Signal } from '@lumino/signaling';
import { Widget } from '@lumino/widgets';
import type { ExecutionState, IExecution } from '../model/types';
import { guardedButton } from '../shared/button';
import { stateIcons } from '../shared/icons';
import { type Action, actionLabel } from './buttons';
import type { IMarkerContext } from './context';
import { describe, tooltip } from './describe';

/** The milliseconds for which a button ignores a second press, while the first has yet to show. */
const REPEAT_TIME = 1000;
/** The actions for which a second press is intended, or harmless. */
const REPEATABLE: Action[] = [
  'stack',
  'variables',
  'guard',
  'history',
  'notify',
  'deadline',
  'extend',
  'limit'
];

function setText(node: HTMLElement, text: string): void {
  if (node.textContent !== text) {
    node.textContent = text;
  }
}

/** One line under a cell's input. It touches the DOM only where something changed. */
export class Marker extends Widget {
  constructor(private _trans: TranslationBundle) {
    super();
    this.addClass('jp-Vigil-marker');
    this._icon = this._part('icon');
    this._headline = this._part('headline');
    this._summary = this._part('summary');
    this._warning = this._part('warning');
    this._detail = this._part('detail');
    this._actions = this._part('actions');
    // Keep Enter and clicks from the notebook, which would run its shortcut or move the focus.
    this._actions.dataset.lmSuppressShortcuts = 'true';
    this._actions.addEventListener('mousedown', event =>
      event.stopPropagation()
    );
    this.node.addEventListener('click', ({ target }) => {
      const isOnButton = this._actions.contains(target as Node);
      // A drag that selects its text is no click.
      if (
        this._buttons.has('stack') &&
        !isOnButton &&
        !getSelection()?.toString()
      ) {
        this.actionRequested.emit('stack');
      }
    });
  }

  /** The request that its buttons are for. */
  requestId: string | null = null;
  /** Emitted when one of its buttons is pressed. */
  readonly actionRequested = new Signal<this, Action>(this);

  draw(execution: IExecution, context: IMarkerContext): void {
    const { headline, summary, warning, fraction, detail, actions } = describe(
      execution,
      context,
      this._trans
    );
    this._showState(execution.state);
    this.toggleClass('jp-mod-lostVariables', context.lostVariables);
    this.toggleClass('jp-mod-badNews', !!headline);
    const { outdated, position } = context;
    const mark = outdated && (outdated === 'edited' ? outdated : 'inputs');
    if (!mark) {
      delete this.node.dataset.outdated;
    } else if (mark !== this.node.dataset.outdated) {
      this.node.dataset.outdated = mark;
    }
    this.toggleClass('jp-mod-next', position === 1);
    setText(this._headline, headline);
    setText(this._summary, summary);
    setText(this._warning, warning && ` · ${warning}`);
    setText(this._detail, detail && (fraction === null ? ' · ' : ' ') + detail);
    this._showBar(fraction);
    this._showActions(actions, execution, context);
    for (const [action, name, isSet] of [
      ['notify', 'aria-pressed', execution.notify],
      ['guard', 'aria-pressed', execution.stop_before_limit],
      ['stack', 'aria-expanded', context.isStackOpen],
      ['variables', 'aria-expanded', context.areVariablesOpen]
    ] as const) {
      this._buttons.get(action)?.setAttribute(name, String(!!isSet));
    }
    const { queued_at, started_at, ended_at, deadline_at, cause, notice } =
      execution;
    const tooltipKey = [
      queued_at,
      started_at,
      ended_at,
      deadline_at,
      cause,
      notice
    ].join();
    if (tooltipKey !== this._tooltipKey) {
      this._tooltipKey = tooltipKey;
      this.node.title = tooltip(execution, this._trans);
    }
  }

  private _showState(state: ExecutionState): void {
    if (this.node.dataset.state !== state) {
      this.node.dataset.state = state;
      this._icon.replaceChildren(stateIcons[state].element({ tag: 'span' }));
    }
  }

  private _showBar(fraction: number | null): void {
    if (fraction === null) {
      this._bar?.remove();
      this._bar = null;
      return;
    }
    if (!this._bar) {
      this._bar = document.createElement('progress');
      this._bar.className = 'jp-Vigil-marker-bar';
      this._bar.setAttribute('aria-label', this._trans.__('Progress'));
      this._detail.before(this._bar);
    }
    this._bar.value = fraction;
  }

  /** Updates the buttons. One that stays keeps its node, and so its focus and a click under way. */
  private _showActions(
    actions: Action[],
    execution: IExecution,
    context: IMarkerContext
  ): void {
    for (const [action, button] of this._buttons) {
      if (
        !actions.includes(action) ||
        execution.request_id !== this.requestId
      ) {
        button.remove();
        this._buttons.delete(action);
      }
    }
    this.requestId = execution.request_id;
    actions.forEach((action, index) => {
      if (!this._buttons.has(action)) {
        const button = this._createButton(action);
        this._actions.insertBefore(
          button,
          this._actions.children[index] ?? null
        );
        this._buttons.set(action, button);
      }
      setText(
        this._buttons.get(action)!,
        actionLabel(action, execution, context, this._trans)
      );
    });
  }

  private _createButton(action: Action): HTMLButtonElement {
    let pressedAt = -Infinity;
    const button = guardedButton(({ timeStamp }) => {
      if (REPEATABLE.includes(action) || timeStamp - pressedAt >= REPEAT_TIME) {
        pressedAt = timeStamp;
        this.actionRequested.emit(action);
      }
    });
    button.dataset.action = action;
    return button;
  }

  private _part(name: string): HTMLElement {
    const part = document.createElement('span');
    part.className = `jp-Vigil-marker-${name}`;
    return this.node.appendChild(part);
  }

  private _actions: HTMLElement;
  private _bar: HTMLProgressElement | null = null;
  private _buttons = new Map<Action, HTMLButtonElement>();
  private _detail: HTMLElement;
  private _headline: HTMLElement;
  private _icon: HTMLElement;
  private _summary: HTMLElement;
  private _tooltipKey = '';
  private _warning: HTMLElement;
}
