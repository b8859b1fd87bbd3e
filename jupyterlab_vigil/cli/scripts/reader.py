"""Reads a script in the percent format as a notebook."""

import re
from collections.abc import Iterator

from jupyterlab_vigil.core.cells import tags_of
from jupyterlab_vigil.core.values import Json, as_dict

from .encodings import split_lines
from .metadata import (
    OPTION,
    header_length,
    is_inactive,
    new_cell,
    new_notebook,
    parse_header,
    parse_options,
)
from .syntax import (
    LANGUAGES,
    StringTracker,
    comment_sign,
    language_key,
    shift_magics,
    uncomment,
    without_comment_end,
)

#: What may come before a header: a shebang, a declaration of the encoding, or a blank line.
_PREAMBLE = re.compile(r"#!.*|#\s*(?:-\*-.*|vim:.*)?(?:en)?coding[:=]\s*[-\w.]+\W*|")
_CELL_TYPE = re.compile(r"\[(markdown|md|raw)\]")
_FENCE = re.compile(r" {0,3}(```|~~~)")
_QUOTED = re.compile(r"""[rR]?(\"\"\"|''')\n?(.*?)\n?\1""", re.DOTALL)
#: `#%%time` is one of these. `#%%Load`, as Spyder's users write it, begins a cell.
_CELL_MAGIC = (
    "bash|capture|cython|debug|file|html|HTML|javascript|js|latex|markdown|perl|prun|pypy|python\\d?"
    "|R|ruby|script|sh|sql|svg|SVG|sx|system|time|timeit|timeout|writefile"
)


def read_script(text: str, language: str) -> Json:
    metadata, cells, lines = _split_header(split_lines(text), comment_sign(language))
    blocks = list(_blocks(lines, language))
    if not metadata and [options for options, _ in blocks] == [None]:
        # It was not written as a notebook, so a comment is a comment.
        return new_notebook([new_cell("code", "\n".join(blocks[0][1]).strip("\n"), {})], {})
    # Only Jupytext writes `ls` as "# ls". In other scripts, "# rm old files" is a comment.
    bare = "jupytext" in metadata
    cells += (_cell(options or "", body, language, bare) for options, body in blocks)
    return new_notebook(cells, metadata)


def _split_header(lines: list[str], sign: str) -> tuple[Json, list[Json], list[str]]:
    while lines and _PREAMBLE.fullmatch(lines[0]):
        lines = lines[1:]
    bare = [uncomment(line, sign).rstrip() for line in lines]
    length = header_length(bare)
    if "jupyter:" not in bare[:length]:
        return {}, [], lines
    return *parse_header(bare[:length]), lines[length:]


def _blocks(lines: list[str], language: str) -> Iterator[tuple[str | None, list[str]]]:
    """Yields each cell's options (the rest of its marker's line, if it has one) and its lines."""
    sign = comment_sign(language)
    marker = re.compile(
        rf"\s*{re.escape(sign)}(?:\s*(?:%%+(\s.*)?|<codecell>\s*|In\[[\d ]*\]:?\s*)"
        rf"|%%(?!(?:{_CELL_MAGIC})\b)([^%].*))"
    )
    options: str | None = None
    body: list[str] = []
    strings, fenced_until = StringTracker(language), -1
    for number, line in enumerate(lines):
        found = (
            None
            if strings.open or number <= fenced_until
            else marker.fullmatch(without_comment_end(line, sign))
        )
        if found:
            if options is not None or "".join(body).strip():
                yield options, body
            options, body = found[1] or found[2] or "", []
            continue
        if number > fenced_until and _CELL_TYPE.search(options or ""):
            fenced_until = _end_of_fence(lines, number, sign)
        strings.read(line)
        body.append(line)
    if options is not None or "".join(body).strip():
        yield options, body


def _end_of_fence(lines: list[str], start: int, sign: str) -> int:
    """
    Returns the last line of the fenced block that opens at `start`, or -1. Markers inside a fence
    do not count: comments in a Mermaid diagram look like them.
    """
    if fence := _FENCE.match(uncomment(lines[start], sign)):
        for number in range(start + 1, len(lines)):
            if not lines[number].startswith(sign):
                break
            if uncomment(lines[number], sign).strip().startswith(fence[1]):
                return number
    return -1


def _cell(options: str, body: list[str], language: str, bare: bool) -> Json:
    sign, metadata = comment_sign(language), parse_options(options)
    named = _CELL_TYPE.search(OPTION.split(options)[0])
    kind = named[1] if named else metadata.pop("cell_type", "code")
    if kind == "code" and is_inactive(metadata):
        kind = "raw"
    uncommented = _trimmed([uncomment(line, sign) for line in body], body)
    if kind != "code":
        quoted = _QUOTED.fullmatch("\n".join(body).strip())
        source = quoted[2] if quoted else uncommented
        return new_cell("raw" if kind == "raw" else "markdown", source, metadata)
    foreign = str(metadata.pop("language", language))
    if language_key(foreign) != language or "magic_args" in metadata:
        source = f"%%{foreign} {metadata.pop('magic_args', '')}".rstrip() + f"\n{uncommented}"
    elif as_dict(metadata.get("run_control")).get("frozen") is True:
        source, metadata["tags"] = uncommented, [*tags_of({"metadata": metadata}), "skip-execution"]
    elif is_inactive(metadata, LANGUAGES[language][1][0][1:]):
        source = uncommented
    else:
        source = "\n".join(shift_magics(body, language, hide=False, bare=bare)).strip("\n")
    return new_cell("code", source, metadata)


def _trimmed(uncommented: list[str], body: list[str]) -> str:
    """Joins a cell's lines, without the blank ones around it. A bare comment sign is not blank."""
    filled = [at for at, line in enumerate(body) if line.strip()]
    return "\n".join(uncommented[filled[0] : filled[-1] + 1]) if filled else ""
