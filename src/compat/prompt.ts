import type { CodeCell } from '@jupyterlab/cells';
import type { Kernel, KernelMessage } from '@jupyterlab/services';
import { Panel } from '@lumino/widgets';
import type { IExecution } from '../model/types';
import { expectMethods } from './patch';
import { restoreDraft } from './promptdraft';

interface IBox {
  /** Identifies the prompt by execution and id, since two in a row may have the same text. */
  readonly key: string;
  readonly panel: Panel;
}

const boxes = new WeakMap<CodeCell, IBox>();

function isTyping(): boolean {
  const focused = document.activeElement as HTMLElement | null;
  return (
    !!focused?.matches('input:not(.jp-Stdin-input), textarea') ||
    !!focused?.isContentEditable
  );
}

/** Shows JupyterLab's own input box for a prompt that no future of this page holds. */
export function showPrompt(
  cell: CodeCell,
  execution: IExecution | null,
  answer: (asking: IExecution, value: string) => Promise<void>
): void {
  const { contentFactory, layout } = cell.outputArea;
  const prompt = execution?.state === 'input' ? execution.prompt : null;
  const key = prompt ? `${execution!.id} ${prompt.id}` : '';
  const box = boxes.get(cell);
  if (box?.key === key && !box.panel.isDisposed) {
    return;
  }
  box?.panel.dispose();
  boxes.delete(cell);
  if (
    !prompt ||
    !expectMethods(
      contentFactory,
      'OutputArea.contentFactory',
      'createOutputPrompt',
      'createStdin'
    ) ||
    !expectMethods(layout, 'OutputArea.layout', 'addWidget')
  ) {
    return;
  }
  const panel = new Panel();
  const sendInputReply: Kernel.IShellFuture['sendInputReply'] = reply => {
    answer(execution!, (reply as KernelMessage.IInputReply).value).catch(() => {
      // The box takes one answer only, so a refused one needs a new box.
      panel.dispose();
      if (!cell.isDisposed) {
        showPrompt(cell, execution, answer);
      }
    });
  };
  const gutter = contentFactory.createOutputPrompt();
  const input = contentFactory.createStdin({
    prompt: prompt.text,
    password: prompt.password,
    future: { sendInputReply } as Kernel.IShellFuture,
    parent_header: { session: '' } as KernelMessage.IInputRequestMsg['header']
  });
  gutter.addClass('jp-OutputArea-prompt');
  input.addClass('jp-OutputArea-output');
  panel.node.classList.add('jp-OutputArea-child', 'jp-OutputArea-stdin-item');
  panel.addWidget(gutter);
  panel.addWidget(input);
  boxes.set(cell, { key, panel });

  // The box grabs the focus. Return it if the user is typing elsewhere.
  const typingIn = isTyping() ? (document.activeElement as HTMLElement) : null;
  layout.addWidget(panel);
  restoreDraft(cell, panel.node);
  typingIn?.focus();
}
