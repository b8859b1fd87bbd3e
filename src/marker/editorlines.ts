/** Marks lines in a cell's editor: the running line, the line where it was cut off, and slow lines. */
import {
  type EditorState,
  type Range,
  StateEffect,
  StateField
} from '@codemirror/state';
import { Decoration, type DecorationSet, EditorView } from '@codemirror/view';
import type { CodeCell } from '@jupyterlab/cells';
import type { CodeMirrorEditor } from '@jupyterlab/codemirror';
import { type IExecution, isActive } from '../model/types';

/** The smallest share of a cell's time that is shown. Less is within the error of sampling. */
const LEAST_SHARE = 0.01;

interface IMark {
  readonly line: number;
  readonly decoration: Decoration;
}

interface IMarks {
  /** The code that ran. */
  readonly lines: string[];
  readonly marks: IMark[];
}

const setMarks = StateEffect.define<IMarks>();

const marksField = StateField.define<IMarks>({
  create: () => ({ lines: [], marks: [] }),
  update: (marks, { effects }) =>
    effects.find(effect => effect.is(setMarks))?.value ?? marks,
  provide: field => EditorView.decorations.compute(['doc', field], decorate)
});

/** Decorates the marked lines above the first edit, since an edit may have moved the others. */
function decorate(state: EditorState): DecorationSet {
  const { lines, marks } = state.field(marksField);
  const { doc } = state;
  const edited = lines.findIndex(
    (text, at) => at >= doc.lines || doc.line(at + 1).text !== text
  );
  const intact = edited < 0 ? lines.length : edited;
  const ranges: Range<Decoration>[] = marks
    .filter(({ line }) => line >= 1 && line <= intact)
    .map(({ line, decoration }) => decoration.range(doc.line(line).from));
  return Decoration.set(ranges, true);
}

function marksOf({ line, profile, state }: IExecution): IMark[] {
  const name = isActive(state) ? 'jp-Vigil-currentLine' : 'jp-Vigil-lastLine';
  const shares = (profile?.lines ?? [])
    .filter(({ share }) => share >= LEAST_SHARE)
    .map(({ line, share }) => {
      const percent = `${Math.round(share * 100)}%`;
      const attributes = {
        'data-share': percent,
        style: `--jp-vigil-share: ${percent}`
      };
      const spec = { class: 'jp-Vigil-timedLine', attributes };
      return { line, decoration: Decoration.line(spec) };
    });
  return line
    ? [...shares, { line, decoration: Decoration.line({ class: name }) }]
    : shares;
}

const shown = new WeakMap<EditorView, string>();

/** Marks an execution's lines in its cell, given the `code` it ran. If either is null, removes all marks. */
export function markLines(
  cell: CodeCell,
  execution: IExecution | null,
  code: string | null
): void {
  const view = (cell.editor as CodeMirrorEditor | null)?.editor;
  const marks = execution && code !== null ? marksOf(execution) : [];
  const key = marks.length
    ? `${execution!.id} ${execution!.line} ${execution!.state} ${marks.length}`
    : '';
  // Most cells never have a mark, and their editors are left as they are.
  if (!(view instanceof EditorView) || key === (shown.get(view) ?? '')) {
    return;
  }
  if (!view.state.field(marksField, false)) {
    cell.editor!.injectExtension(marksField);
  }
  shown.set(view, key);
  const lines = marks.length ? code!.split(/\r\n|\r|\n/) : [];
  view.dispatch({ effects: setMarks.of({ lines, marks }) });
}
