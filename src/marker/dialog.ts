import { Dialog } from '@jupyterlab/apputils';
import type { TranslationBundle } from '@jupyterlab/translation';
import { UUID } from '@lumino/coreutils';
import { Widget } from '@lumino/widgets';
import { parseDuration } from '../model/duration';
import { malformedDeadline } from '../model/format';

export interface IQuestion {
  title: string;
  label: string;
  help: string;
  value: string;
  /** Whether an empty answer means something. */
  optional: boolean;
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
    const label = document.createElement('label');
    Object.assign(label, { htmlFor: id, textContent: _question.label });
    Object.assign(this._hint, { id: `${id}-hint`, ariaLive: 'polite' });
    Object.assign(this._input, { id, type: 'text', value: _question.value });
    this._input.className = 'jp-mod-styled';
    this._input.setAttribute('aria-describedby', this._hint.id);
    this._input.oninput = () => this._showProblem(null);
    this._showProblem(null);
    this.node.append(label, this._input, this._hint);
  }

  getValue(): string {
    return this._input.value.trim();
  }

  check(): boolean {
    const text = this.getValue();
    const isValid = text
      ? parseDuration(text) !== null
      : this._question.optional;
    this._showProblem(isValid ? null : malformedDeadline(text, this._trans));
    this._input.focus();
    return isValid;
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

/** The duration as the user wrote it, or null if they cancelled. */
export async function askDuration(
  question: IQuestion,
  trans: TranslationBundle
): Promise<string | null> {
  const field = new DurationField(question, trans);
  const { button, value } = await new DurationDialog(
    question.title,
    field
  ).launch();
  return button.accept ? value : null;
}
