/**
 * Keeps JupyterLab and CodeMirror from measuring cells that are off screen. Each measurement lays out
 * the whole notebook, so a Run All would take quadratic time.
 */
import type { EditorView } from '@codemirror/view';
import type { CodeCell } from '@jupyterlab/cells';
import type { CodeMirrorEditor } from '@jupyterlab/codemirror';
import { stopWaitingForView, whenInView } from '../shared/inview';
import { expectPart, wrapMethod } from './patch';

interface IOutputAreaInternals {
  _preventHeightChangeJitter(): void;
}

interface IEditorObserver {
  intersecting: boolean;
  onScrollChanged(event?: Event): void;
}

const spared = new WeakSet<CodeCell>();

export function spareOffscreenLayout(cell: CodeCell): void {
  if (!spared.has(cell)) {
    spared.add(cell);
    deferCollapseIcon(cell);
    skipJitterGuard(cell);
    // A cell with no editor yet has none to measure.
    const editor = cell.editor as CodeMirrorEditor | null;
    if (editor?.editor) {
      skipIdleCursorMoves(editor);
      skipScrollReading(editor.editor);
    }
  }
}

/** Updates a cell's collapse icon only once it is in view. JupyterLab measures for it at each output. */
function deferCollapseIcon(cell: CodeCell): void {
  const { node } = cell;
  wrapMethod(cell, 'CodeCell', 'updatePromptOverlayIcon', update => {
    const updateIcon = (): void => void (cell.isDisposed || update());
    return () => whenInView(node, updateIcon);
  });
  cell.disposed.connect(() => stopWaitingForView(node));
}

/** Skips, for a cell off screen, the measurement by which JupyterLab holds a cleared output's height. */
function skipJitterGuard({ outputArea }: CodeCell): void {
  wrapMethod(
    outputArea as unknown as IOutputAreaInternals,
    'OutputArea',
    '_preventHeightChangeJitter',
    guard => () => {
      const options = { contentVisibilityAuto: true };
      if (outputArea.node.checkVisibility?.(options) !== false) {
        guard();
      }
    }
  );
}

/** Skips cursor moves that change nothing. JupyterLab makes one per editor when the active cell changes. */
function skipIdleCursorMoves(editor: CodeMirrorEditor): void {
  wrapMethod(
    editor,
    'CodeMirrorEditor',
    'setCursorPosition',
    move => (position, options) => {
      const { ranges, main } = editor.editor.state.selection;
      const isThere =
        ranges.length === 1 &&
        main.empty &&
        main.head === editor.getOffsetAt(position);
      if (!isThere || options?.scroll !== false) {
        move(position, options);
      } else if (!editor.hasFocus()) {
        editor.model.selections.set(editor.uuid, editor.getSelections());
      }
    }
  );
}

/** Keeps an editor that is off screen from reading its scroll position whenever the notebook scrolls. */
function skipScrollReading(view: EditorView): void {
  const { observer } = view as unknown as { observer?: IEditorObserver };
  const isKnown = typeof observer?.intersecting === 'boolean';
  if (expectPart(isKnown, 'EditorView.observer.intersecting')) {
    wrapMethod(observer!, 'DOMObserver', 'onScrollChanged', read => event => {
      if (observer!.intersecting || event?.target === view.scrollDOM) {
        read(event);
      }
    });
  }
}
