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

/** A text field that says what is wrong with it. The dialog refuses it until it is right. */
class DurationField extends Widget implements Dialog.IBodyWidget<string> {
  constructor(
    { label, help, value, optional }: IQuestion,
    trans: TranslationBundle
  ) {
    super();
    this.addClass('jp-Input-Dialog');
    this.addClass('jp-Vigil-duration');
    const id = `vigil-${UUID.uuid4()}`;
    const caption = Object.assign(document.createElement('label'), {
      htmlFor: id,
      textContent: label
    });
    const hint = Object.assign(document.createElement('p'), {
      id: `${id}-hint`,
      textContent: help
    });
    const input = Object.assign(this._input, {
      id,
      value,
      type: 'text',
      required: !optional
    });
    input.className = 'jp-mod-styled';
    input.setAttribute('aria-describedby', hint.id);
    hint.setAttribute('aria-live', 'polite');
    input.oninput = () => {
      const text = this.getValue();
      const problem =
        text && parseDuration(text) === null
          ? malformedDeadline(text, trans)
          : '';
      input.setCustomValidity(problem);
      hint.textContent = problem || help;
    };
    this.node.append(caption, input, hint);
  }

  getValue(): string {
    return this._input.value.trim();
  }

  protected override onAfterAttach(): void {
    this._input.select();
  }

  private _input = document.createElement('input');
}

/** The duration as the user wrote it, or null if they cancelled. */
export async function askDuration(
  question: IQuestion,
  trans: TranslationBundle
): Promise<string | null> {
  const { button, value } = await new Dialog({
    title: question.title,
    body: new DurationField(question, trans),
    focusNodeSelector: 'input',
    buttons: [
      Dialog.cancelButton(),
      Dialog.okButton({ label: trans.__('Set') })
    ]
  }).launch();
  if (!button.accept || value === null) {
    return null;
  }
  // A malformed deadline from a file is offered as it is, and may come back untouched.
  if (value && parseDuration(value) === null) {
    throw new Error(malformedDeadline(value, trans));
  }
  return value;
}
