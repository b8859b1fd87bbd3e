import { Dialog } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { UUID } from '@lumino/coreutils';
import { Widget } from '@lumino/widgets';
import { parseDuration } from '../model/duration';
import { malformedDeadline } from '../model/format';

export interface IQuestion {
  title: string;
  /** The cell or notebook that it is about. */
  target: string;
  label: string;
  help: string;
  value: string;
  /** Whether an empty answer means something. */
  optional: boolean;
  /** Returns why a well-formed duration is refused, or null to accept it. */
  problemWith?(seconds: number): string | null;
}

/** A text field for a duration, with a hint that shows any error. */
class DurationField extends Widget implements Dialog.IBodyWidget<string> {
  constructor(
    private _question: IQuestion,
    private _trans: TranslationBundle
  ) {
    super();
    this.addClass('jp-Input-Dialog');
    this.addClass('jp-Vigil-duration');
    const id = `vigil-${UUID.uuid4()}`;
    const target = document.createElement('code');
    target.textContent = _question.target;
    const label = document.createElement('label');
    Object.assign(label, { htmlFor: id, textContent: _question.label });
    Object.assign(this._hint, { id: `${id}-hint`, ariaLive: 'polite' });
    Object.assign(this._input, { id, type: 'text', value: _question.value });
    this._input.className = 'jp-mod-styled';
    this._input.setAttribute('aria-describedby', this._hint.id);
    this._input.oninput = () => this._showProblem(null);
    this._showProblem(null);
    this.node.append(target, label, this._input, this._hint);
  }

  getValue(): string {
    return this._input.value.trim();
  }

  check(): boolean {
    const text = this.getValue();
    const seconds = parseDuration(text);
    const problem =
      seconds === null || !(text || this._question.optional)
        ? malformedDeadline(text, this._trans)
        : (this._question.problemWith?.(seconds) ?? null);
    this._showProblem(problem);
    this._input.focus();
    return problem === null;
  }

  protected override onAfterAttach(): void {
    this._input.select();
  }

  private _showProblem(problem: string | null): void {
    this._hint.textContent = problem ?? this._question.help;
    this._input.ariaInvalid = String(problem !== null);
  }

  private _hint = document.createElement('p');
  private _input = document.createElement('input');
}

/** A dialog that asks for a duration, and stays open until it is valid. */
class DurationDialog extends Dialog<string> {
  constructor(
    title: string,
    private _field: DurationField
  ) {
    super({ title, body: _field, focusNodeSelector: 'input' });
  }

  override resolve(button?: number): void {
    const isCancel = button === 0;
    if (isCancel || this._field.check()) {
      super.resolve(button);
    }
  }
}

let isAsking = false;

/** Asks for a duration, and returns it as written. Null if cancelled, or if already asking. */
export async function askDuration(
  question: IQuestion,
  trans: TranslationBundle
): Promise<string | null> {
  if (isAsking) {
    return null;
  }
  isAsking = true;
  const field = new DurationField(question, trans);
  const { button, value } = await new DurationDialog(question.title, field)
    .launch()
    .finally(() => (isAsking = false));
  return button.accept ? value : null;
}
