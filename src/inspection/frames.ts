/** How the frames of a stack are named, grouped and found in their cells. */
import type { IFrame } from '../server/protocol';

/** Returns the package that a file belongs to, or else its own name. */
export function libraryOf({ file }: IFrame): string {
  const found =
    /.*-packages\/([^/]+)/.exec(file) ?? /\/python3[\d.t]*\/([^/]+)/.exec(file);
  return (found?.[1] ?? file.split('/').at(-1)!).replace(/\.py$/, '');
}

/** Groups each series of library frames. A cell's frame is a group of its own. */
export function groupFrames(frames: readonly IFrame[]): IFrame[][] {
  const groups: IFrame[][] = [];
  for (const frame of frames) {
    const last = groups.at(-1);
    if (last && last[0].source === undefined && frame.source === undefined) {
      last.push(frame);
    } else {
      groups.push([frame]);
    }
  }
  return groups;
}

/** Returns the line of `code` that now has a frame's text, or null if that is missing or ambiguous. */
export function presentLine(frame: IFrame, code: string): number | null {
  const squeeze = (text: string): string => text.replace(/\s/g, '');
  const wanted = squeeze(frame.source ?? '');
  // The server cuts a long line short.
  const start = wanted.endsWith('…') ? wanted.slice(0, -1) : null;
  const lines = code
    .split(/\r\n|\r|\n/)
    .map(squeeze)
    .flatMap((text, at) =>
      (start ? text.startsWith(start) : text === wanted) ? [at + 1] : []
    );
  if (lines.includes(frame.line)) {
    return frame.line;
  }
  return lines.length === 1 ? lines[0] : null;
}
