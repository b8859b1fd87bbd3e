/**
 * Keeps JupyterLab and CodeMirror from measuring cells that are out of sight. Each
 * such measurement lays out the whole notebook, so a Run All would take time by the
 * square of its cells.
 */
import type { EditorView } from '@codemirror/view';
import type { CodeCell } from '@jupyterlab/cells';
import type { CodeMirrorEditor } from '@jupyterlab/codemirror';
import { stopWaitingForSight, whenInSight } from '../shared/sight';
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

/** JupyterLab measures for the icon at each change of output. */
function deferCollapseIcon(cell: CodeCell): void {
  const { node } = cell;
  wrapMethod(cell, 'CodeCell', 'updatePromptOverlayIcon', update => {
    const updateIcon = (): void => void (cell.isDisposed || update());
    return () => whenInSight(node, updateIcon);
  });
  cell.disposed.connect(() => stopWaitingForSight(node));
}

/** JupyterLab measures an output that it clears, to hold its height for a moment. */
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

/** Whenever another cell becomes active, JupyterLab puts every editor's cursor where it is. */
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

/** Whenever the notebook scrolls, every editor reads its own scroll position. */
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
