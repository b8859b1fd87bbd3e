/** What a cell is called in lists and messages. `core/title.py` has the same rule. */

const MAX_CODE = 10_000;
const MAX_TITLE = 200;
const COMMENT = /^(?:#|\/\/)/;
/** Matches comments that make no title: rules, editors' cell marks, directives and the like. */
const EMPTY_COMMENT =
  /^(?:[#/\s=*~_%-]*$|#[!|]|# ?(?:-\*-|(?:ruff|flake8|pylint|type|fmt):|noqa))/;
/** Matches the statements at the start of a line that only prepare for the work, such as imports. */
const PREAMBLE =
  /^(?:(?:(?:import|using) [^;#]*|from [\w.]+ import\b[^;#]*|(?:library|require)\([^()]*\)|%(?:%(?:time|timeit|timeout|capture|prun)|(?:re)?load_ext|autoreload|matplotlib|config)\b.*|@.*|"""|''')\s*(?:;\s*|#.*|$))+/;

/** Returns the title of code: its opening comment, else its first real statement, else its first line. */
export function titleOf(code: string): string {
  const lines = code
    .slice(0, MAX_CODE)
    .split(/[\r\n]/)
    .map(line => line.trim())
    .filter(Boolean);
  return (titleLine(lines) ?? lines[0] ?? '').slice(0, MAX_TITLE);
}

function titleLine(lines: string[]): string | null {
  let isOpening = true;
  let inBrackets = false;
  let isContinued = false;
  for (const line of lines) {
    if (COMMENT.test(line)) {
      if (isOpening && !EMPTY_COMMENT.test(line)) {
        return line;
      }
      continue;
    }
    const rest = inBrackets || isContinued ? '' : line.replace(PREAMBLE, '');
    if (rest && !COMMENT.test(rest)) {
      return rest;
    }
    const [statement] = line.split('#', 1);
    const opened: number = statement.split('(').length + Number(inBrackets);
    inBrackets = opened > statement.split(')').length;
    isContinued = line.endsWith('\\');
    isOpening &&= line.startsWith('%%');
  }
  return null;
}
