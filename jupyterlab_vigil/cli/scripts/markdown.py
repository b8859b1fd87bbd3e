"""Reads a notebook in Jupytext's Markdown format, or in MyST."""

import re
from collections.abc import Iterator
from itertools import takewhile

from jupyterlab_vigil.core.values import Json, as_dict

from ..errors import CommandError
from .encodings import split_lines
from .metadata import (
    header_length,
    is_inactive,
    new_cell,
    new_notebook,
    parse_header,
    parse_options,
    parse_yaml,
)
from .syntax import FOREIGN_LANGUAGES, LANGUAGES, language_key

MARKDOWN_ENDINGS = (".md", ".markdown", ".myst", ".mystnb", ".mnb")

_FENCE = re.compile(r"(`{3,}(?!.*`)|~{3,})\s*(\S*)\s*(.*)")
_REGION = re.compile(r"<!--\s*#(region|markdown|md|raw)\b(.*?)-->\s*")
_MYST_HEADER = re.compile(r"kernelspec:|\s+format_name: myst")
_DIRECTIVES = {"{code-cell}": "code", "{raw-cell}": "raw"}


def read_markdown(text: str, name: str) -> tuple[Json, str]:
    """Returns the notebook, and its language."""
    lines = split_lines(text)
    length = header_length(lines)
    header, blocks = lines[:length], list(_blocks(lines[length:]))
    words = [fence[2] for block in blocks if (fence := _FENCE.fullmatch(block[0]))]
    is_myst = any(word in _DIRECTIVES for word in words) or any(map(_MYST_HEADER.match, header))
    if is_myst:
        metadata = parse_yaml(header[1:-1], "The header")
        cells = list(_myst_cells(blocks))
        words = [fence[3] for block in blocks if (fence := _FENCE.fullmatch(block[0]))]
    else:
        metadata, cells = parse_header(header)
    # The shell commands in a README are no notebook, unless its header says so.
    known = [key for key in map(language_key, words) if key in LANGUAGES and key != "bash"]
    stated = as_dict(metadata.get("kernelspec")).get("language")
    language = language_key(str(stated or max(known, key=known.count, default="python")))
    if not is_myst:
        if not (stated or known):
            raise CommandError(f"{name} is no notebook: it names no kernel, and has no code cell")
        cells += _jupytext_cells(blocks, language)
    return new_notebook(cells, metadata), language


def _blocks(lines: list[str]) -> Iterator[list[str]]:
    """Yields each fenced block or region whole, with its first and last line, and other lines."""
    rest = iter(lines)
    for line in rest:
        block, end = [line], None
        if fence := _FENCE.fullmatch(line):
            end = re.compile(rf"{fence[1]}+\s*")
        elif region := _REGION.fullmatch(line):
            end = re.compile(rf"<!--\s*#end{region[1]}\s*-->\s*")
        for inner in rest if end else ():
            block.append(inner)
            if end and end.fullmatch(inner):
                break
        else:
            block += [""] if end else []
        yield block


def _text_cell(lines: list[str], metadata: Json) -> list[Json]:
    source = "\n".join(lines).strip("\n")
    return [new_cell("markdown", source, metadata)] if source.strip() else []


def _jupytext_cells(blocks: list[list[str]], language: str) -> Iterator[Json]:
    text: list[str] = []
    for block in blocks:
        cell = _jupytext_cell(block, language)
        # Two blank lines end a Markdown cell.
        if cell or (block[0][:1].strip() and text[-2:] == ["", ""]):
            yield from _text_cell(text, {})
            text = []
        if cell:
            yield cell
        else:
            text += block
    yield from _text_cell(text, {})


def _jupytext_cell(block: list[str], language: str) -> Json | None:
    source = "\n".join(block[1:-1])
    if region := _REGION.fullmatch(block[0]):
        return new_cell(
            "raw" if region[1] == "raw" else "markdown", source, parse_options(region[2])
        )
    fence = _FENCE.fullmatch(block[0])
    if not fence or fence[1][0] == "~" or ".noeval" in fence[3].split():
        return None
    metadata = parse_options(fence[3])
    if language_key(fence[2]) != language:
        if fence[2] not in FOREIGN_LANGUAGES:
            return None
        source = f"%%{fence[2]} {metadata.pop('magic_args', '')}".rstrip() + f"\n{source}"
    return new_cell("raw" if is_inactive(metadata) else "code", source, metadata)


def _myst_cells(blocks: list[list[str]]) -> Iterator[Json]:
    text: list[str] = []
    metadata: Json = {}
    for block in blocks:
        fence = _FENCE.fullmatch(block[0])
        kind = _DIRECTIVES.get(fence[2]) if fence else None
        if kind or block[0].startswith("+++"):
            yield from _text_cell(text, metadata)
            text, metadata = [], {} if kind else parse_options(block[0])
        else:
            text += block
        if kind:
            yield _directive_cell(kind, block[1:-1])
    yield from _text_cell(text, metadata)


def _directive_cell(kind: str, body: list[str]) -> Json:
    if length := header_length(body):
        options = body[1 : length - 1]
    else:
        options = [line[1:] for line in takewhile(lambda line: line.startswith(":"), body)]
        length = len(options)
    body = body[length:]
    if body and not body[0].strip():
        body = body[1:]
    return new_cell(kind, "\n".join(body), parse_yaml(options, "A cell's metadata"))
