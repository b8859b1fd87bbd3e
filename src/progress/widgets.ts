/** Finds bars in widget messages: ipywidgets' own, and the captions that tqdm puts beside one. */
import type { Bars } from './bars';
import { type IBarState, MAX_LABEL, readBar, trim } from './patterns';
import { MAX_LINE } from './text';

const MAX_WIDGETS = 300;
const NUMBERS = ['value', 'min', 'max'] as const;
const ESCAPES: Record<string, string> = {
  '&lt;': '<',
  '&gt;': '>',
  '&amp;': '&',
  '&quot;': '"',
  '&#x27;': "'",
  '\u2007': ' '
};
const ESCAPE = new RegExp(Object.keys(ESCAPES).join('|'), 'g');

export type Fields = Readonly<Record<string, unknown>>;

export function fieldsOf(value: unknown): Fields | null {
  return typeof value === 'object' ? (value as Fields | null) : null;
}

interface IWidget {
  key: string;
  value: number;
  min: number;
  max: number;
  description?: string;
  /** The ids of tqdm's captions, and the text of the left one. */
  leftId?: string;
  rightId?: string;
  left?: string;
  /** What the captions last said. */
  caption?: IBarState | null;
}

/** Tracks a kernel's latest progress widgets. Executions share it, to follow a bar of an earlier cell. */
export class KernelWidgets {
  /** Reads a comm message. Returns false if it is not about a bar. */
  feed(type: string, content: Fields, bars: Bars, now: number): boolean {
    const id = content.comm_id;
    if (typeof id !== 'string') {
      return false;
    }
    const state = fieldsOf(fieldsOf(content.data)?.state);
    if (type === 'comm_open' && state) {
      this._open(id, state);
    }
    const widget = this._byComm.get(id);
    if (!widget) {
      return false;
    }
    if (type === 'comm_close') {
      this._byComm.delete(id);
      bars.close(now, widget.key);
    } else if (state) {
      if (apply(widget, id, state) && bars.hasRoomFor(widget.key)) {
        bars.update(barStateOf(widget), now);
      }
      const style = state.bar_style;
      if ((style === 'danger' || style === 'success') && widget.rightId) {
        bars.close(now, widget.key);
      }
    }
    return true;
  }

  private _open(id: string, { _model_name: model, children }: Fields): void {
    if (typeof model === 'string' && model.endsWith('ProgressModel')) {
      this._remember(id, { key: id, value: 0, min: 0, max: 100 });
    } else if (
      model === 'HBoxModel' &&
      Array.isArray(children) &&
      children.length === 3
    ) {
      const [left, middle, right] = children.map(child =>
        typeof child === 'string' ? child.replace('IPY_MODEL_', '') : ''
      );
      const widget = this._byComm.get(middle);
      if (widget) {
        widget.leftId = left;
        widget.rightId = right;
        [left, right, id]
          .filter(part => !this._byComm.has(part))
          .forEach(part => this._remember(part, widget));
      }
    }
  }

  private _remember(id: string, widget: IWidget): void {
    this._byComm.set(id, widget);
    if (this._byComm.size > MAX_WIDGETS) {
      // The oldest bar that is over goes first: an outer bar outlives many inner ones.
      const all = [...this._byComm];
      const over = all.find(([, old]) => old.value >= old.max);
      this._byComm.delete((over ?? all[0])[0]);
    }
  }

  private _byComm = new Map<string, IWidget>();
}

/** Applies a change of a widget's state. Returns whether the bar should be read again. */
function apply(widget: IWidget, id: string, state: Fields): boolean {
  if (id === widget.key) {
    const wasEmpty = widget.value === 0;
    for (const name of NUMBERS) {
      const value = state[name];
      if (typeof value === 'number' && Math.abs(value) < 1e300) {
        widget[name] = value;
      }
    }
    if (typeof state.description === 'string') {
      widget.description = state.description.slice(0, MAX_LABEL);
    }
    if (wasEmpty && widget.value === 1 && widget.max === 1 && !widget.caption) {
      // With no total, tqdm makes a full bar of one step, and counts in its caption.
      return false;
    }
    return [...NUMBERS, 'description'].some(name => name in state);
  }
  if (typeof state.value !== 'string') {
    return false;
  }
  const text = state.value
    .slice(0, MAX_LINE)
    .replace(ESCAPE, escape => ESCAPES[escape]);
  if (id === widget.leftId) {
    widget.left = text;
  } else if (id === widget.rightId) {
    widget.caption = readBar((widget.left ?? '') + text);
    return !!widget.caption;
  }
  return false;
}

function barStateOf(widget: IWidget): IBarState {
  const { caption, description = '' } = widget;
  const span = widget.max - widget.min;
  return {
    kind: 'widget',
    key: widget.key,
    done: Math.max(0, widget.value - widget.min),
    total: span > 0 && caption?.total !== null ? span : null,
    label: caption ? caption.label : trim(description, ' :') || null,
    eta: caption?.eta ?? null
  };
}
