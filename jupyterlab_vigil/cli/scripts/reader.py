"""Reads a script as a notebook."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from ...core.values import Json
from ..errors import CommandError
from .syntax import LANGUAGES, StringTracker, comment_sign, language_key, shift_magics, uncomment

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(r"[ \t]*[#/%;-].{0,200}?coding[:=][ \t]*([-\w.]+)", re.ASCII)
_CELL_TYPE = re.compile(r"\[(markdown|md|raw)\]")
_OPTION = re.compile(r"(?:^|\s)([A-Za-z_][\w.-]{0,100})=")
_FENCE = re.compile(r" {0,3}(```|~~~)")
_QUOTED = re.compile(r"""[rR]?(\"\"\"|''')\n?(.*?)\n?\1""", re.DOTALL)


def load_script(file: Path, kernelspecs: Json, kernel: str | None) -> Json:
    """
    Returns a script as a notebook. Its kernel is `kernel`, else the one in its header, else one
    from `kernelspecs` (the server's list) that fits its language.
    """
    try:
        text = decode(file.read_bytes(), file.name)
    except OSError as error:
        raise CommandError(f"Cannot read {file}: {error.strerror}") from None
    ending = file.suffix.lower()
    languages = [name for name, (_, endings) in LANGUAGES.items() if ending in endings]
    if not languages:
        raise CommandError(f"{file.name} is neither a notebook (.ipynb) nor a known kind of script")
    notebook = read_script(text, languages[0])
    specs = {name: each["spec"] for name, each in kernelspecs["kernelspecs"].items()}
    fitting = [
        name
        for name in sorted(specs, key=lambda name: name != kernelspecs["default"])
        if language_key(specs[name]["language"]) in languages
    ]
    stated = notebook["metadata"].get("kernelspec")
    name = kernel or (stated.get("name") if isinstance(stated, dict) else None)
    if not name and not fitting:
        raise CommandError(f"No kernel for {languages[0]} is installed: name one with --kernel")
    name = str(name or fitting[0])
    spec = specs.get(name, {"display_name": name, "language": languages[0]})
    chosen = {"name": name, "display_name": spec["display_name"], "language": spec["language"]}
    notebook["metadata"]["kernelspec"] = chosen
    return notebook


def decode(data: bytes, name: str) -> str:
    """Decodes by a byte-order mark, else a declaration in the first two lines, else as UTF-8."""
    top = data[:1000].decode("latin-1").splitlines()[:2]
    declared = (match[1] for line in top if (match := _DECLARATION.match(line)))
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark))
    encoding = next(marked, None) or next(declared, "utf-8")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise CommandError(f"{name} declares an unknown encoding, {encoding}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise CommandError(
            f"{name}, line {line}: this is not {encoding} text. "
            "Save it as UTF-8, or declare its encoding, as in '# coding: cp1252'"
        ) from None
    if "\0" in text:
        raise CommandError(f"{name} is not text, or is UTF-16 with no mark. Save it as UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a")


def read_script(text: str, language: str) -> Json:
    lines = re.split(r"\r\n|\n|\r", text)
    if not lines[-1]:
        lines.pop()
    metadata, lines = _split_header(lines, comment_sign(language))
    # Only Jupytext writes `ls` as "# ls". In other scripts, "# rm old files" is a comment.
    bare = "jupytext" in metadata
    metadata.pop("jupytext", None)
    cells = [_cell(options, body, language, bare) for options, body in _blocks(lines, language)]
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


def _split_header(lines: list[str], sign: str) -> tuple[Json, list[str]]:
    while lines and (lines[0].startswith("#!") or _DECLARATION.match(lines[0]) or not lines[0]):
        lines = lines[1:]
    bare = [uncomment(line, sign).rstrip() for line in lines]
    if bare[:1] != ["---"] or "---" not in bare[1:]:
        return {}, lines
    end = bare.index("---", 1)
    if "jupyter:" not in bare[:end]:
        return {}, lines
    try:
        # The round trip through JSON turns the dates that YAML parsed back into text.
        metadata = yaml.safe_load("\n".join(bare[1:end]))["jupyter"]
        return dict(json.loads(json.dumps(metadata or {}, default=str))), lines[end + 1 :]
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise CommandError(f"The script's header is not valid YAML: {error}") from None


def _blocks(lines: list[str], language: str) -> Iterator[tuple[str, list[str]]]:
    """Yields each cell's options (the rest of its marker's line) and its lines."""
    sign = comment_sign(language)
    marker = re.compile(rf"\s*{re.escape(sign)}\s*(?:%%+(\s.*)?|<codecell>\s*|In\[[\d ]*\]:?\s*)")
    options: str | None = None
    body: list[str] = []
    strings, fenced_until = StringTracker(language), -1
    for number, line in enumerate(lines):
        found = None if strings.open or number <= fenced_until else marker.fullmatch(line)
        if found:
            if options is not None or "".join(body).strip():
                yield options or "", body
            options, body = found[1] or "", []
            continue
        if number > fenced_until and _CELL_TYPE.search(options or ""):
            fenced_until = _end_of_fence(lines, number, sign)
        strings.read(line)
        body.append(line)
    if options is not None or "".join(body).strip():
        yield options or "", body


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
    sign, metadata = comment_sign(language), _metadata(options)
    named = _CELL_TYPE.search(_OPTION.split(options)[0])
    kind = named[1] if named else metadata.pop("cell_type", "code")
    if kind == "code" and "ipynb" not in str(metadata.get("active", "ipynb")):
        kind = "raw"
    uncommented = "\n".join(uncomment(line, sign) for line in body).strip("\n")
    if kind != "code":
        quoted = _QUOTED.fullmatch("\n".join(body).strip())
        return {
            "cell_type": "raw" if kind == "raw" else "markdown",
            "metadata": metadata,
            "source": quoted[2] if quoted else uncommented,
        }
    foreign = str(metadata.pop("language", language))
    if language_key(foreign) != language or "magic_args" in metadata:
        source = f"%%{foreign} {metadata.pop('magic_args', '')}".rstrip() + f"\n{uncommented}"
    else:
        source = "\n".join(shift_magics(body, language, hide=False, bare=bare)).strip("\n")
    fields = {"metadata": metadata, "source": source, "execution_count": None}
    return {"cell_type": "code", **fields, "outputs": []}


def _metadata(options: str) -> Json:
    """Parses a marker's `key=JSON` pairs, or its one JSON object."""
    metadata, position, decoder = {}, 0, json.JSONDecoder()
    while pair := _OPTION.search(options, position):
        try:
            metadata[pair[1]], position = decoder.raw_decode(options, pair.end())
        except ValueError:
            position = pair.end()
    if not metadata and '{"' in options:
        try:
            return dict(decoder.raw_decode(options, options.index('{"'))[0])
        except ValueError:
            return {}
    return metadata
