"""What a cell is called in lists and messages. `src/model/title.ts` has the same rule."""

import re

from .values import one_line

_MAX_CODE = 10_000
_COMMENT = re.compile(r"#|//")
#: Rules, editors' cell marks, directives and the like.
_EMPTY_COMMENT = re.compile(
    r"[#/\s=*~_%-]*$|#[!|]|# ?(?:-\*-|(?:ruff|flake8|pylint|type|fmt):|noqa)"
)
#: One statement at the start of a line that only prepares for the work.
_PREAMBLE = re.compile(
    r"(?:(?:import|using) [^;#]*|from [\w.]+ import\b[^;#]*|(?:library|require)\([^()]*\)"
    r"|%(?:%(?:time|timeit|timeout|capture|prun)|(?:re)?load_ext|autoreload|matplotlib|config)\b.*"
    r"|@.*|\"\"\"|''')\s*(?:;\s*|#.*|$)",
    re.ASCII,
)


def title_of(code: str) -> str:
    """Returns its opening comment, else its first line that does something, else its first."""
    lines = [line for each in re.split(r"[\r\n]", code[:_MAX_CODE]) if (line := each.strip())]
    is_opening, in_brackets, is_continued = True, False, False
    for line in lines:
        if _COMMENT.match(line):
            if is_opening and not _EMPTY_COMMENT.match(line):
                return one_line(line)
            continue
        rest = "" if in_brackets or is_continued else line
        while found := _PREAMBLE.match(rest):
            rest = rest[found.end() :]
        if rest and not _COMMENT.match(rest):
            return one_line(rest)
        statement = line.partition("#")[0]
        in_brackets = statement.count("(") + in_brackets > statement.count(")")
        is_continued = line.endswith("\\")
        is_opening = is_opening and line.startswith("%%")
    return one_line(lines[0]) if lines else ""
