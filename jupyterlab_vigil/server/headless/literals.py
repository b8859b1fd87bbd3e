"""Assignments in a kernel's language. Whatever a value holds, it stays a value."""

import keyword
import math
import re
from collections.abc import Callable

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import one_line

_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_R_NAME = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_R_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA|NA_\w+_"
)


def assignment(language: str, name: str, value: object) -> str:
    """Returns code that sets `name`. Refuses a name or value that the language cannot have."""
    if (assign := _LANGUAGES.get(language.lower())) is None:
        raise Refusal(f"Parameters can be given to Python, R and bash, not {one_line(language)}.")
    try:
        return assign(name, value)
    except ValueError as error:
        raise Refusal(f"The parameter {one_line(name)!r} {error} in {language}.") from None


def _escaped(text: str, quote: str, unprintable: Callable[[str], str]) -> str:
    escapes = {**_ESCAPES, quote: f"\\{quote}"}
    return "".join(
        escapes.get(each) or (each if each.isprintable() else unprintable(each)) for each in text
    )


def _check_name(is_valid: object) -> None:
    if not is_valid:
        raise ValueError("is not a variable's name")


def _check_text(text: str) -> None:
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError("holds a character that no text can have")


def _python(value: object) -> str:
    match value:
        case str():
            return '"' + _escaped(value, '"', lambda each: ascii(each)[1:-1]) + '"'
        case float() if not math.isfinite(value):
            return f"float('{value}')"
        case list():
            return f"[{', '.join(map(_python, value))}]"
        case dict():
            pairs = (f"{_python(key)}: {_python(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
    return repr(value)


def _assign_python(name: str, value: object) -> str:
    _check_name(
        all(part.isidentifier() and not keyword.iskeyword(part) for part in name.split("."))
    )
    return f"{name} = {_python(value)}"


def _r(value: object) -> str:
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).upper()
        case str():
            _check_text(value)
            return '"' + _escaped(value, '"', lambda each: f"\\U{ord(each):08x}") + '"'
        case float() if not math.isfinite(value):
            return str(value).replace("inf", "Inf").replace("nan", "NaN")
        case list():
            return f"list({', '.join(map(_r, value))})"
        case dict():
            if "" in value:
                raise ValueError("cannot have an empty key")
            return f"list({', '.join(f'{_r(key)} = {_r(each)}' for key, each in value.items())})"
    return repr(value)


def _assign_r(name: str, value: object) -> str:
    # As papermill does, since no name in R begins with one.
    name = name.lstrip("_")
    _check_name(_R_NAME.fullmatch(name) and not _R_RESERVED.fullmatch(name))
    return f"{name} = {_r(value)}"


def _bash(value: object) -> str:
    match value:
        case None:
            return "''"
        case bool():
            return str(value).lower()
        case list() | dict():
            raise ValueError("cannot hold one list or mapping in another")
    text = str(value)
    _check_text(text)
    if re.fullmatch(r"[\w@%+=:,./-]+", text, re.ASCII):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "'\\''") + "'"
    # The kernel types each cell into a terminal, which would act on a tab or a control code.
    spelled = _escaped(text, "'", lambda each: "".join(f"\\x{byte:02x}" for byte in each.encode()))
    return "$'" + spelled.replace("!", "\\x21") + "'"


def _assign_bash(name: str, value: object) -> str:
    _check_name(name.isascii() and name.isidentifier())
    if isinstance(value, list):
        return f"{name}=({' '.join(map(_bash, value))})"
    if isinstance(value, dict):
        if "" in value:
            raise ValueError("cannot have an empty key")
        pairs = " ".join(f"[{_bash(key)}]={_bash(each)}" for key, each in value.items())
        return f"unset {name}; declare -A {name}=({pairs})"
    return f"{name}={_bash(value)}"


_LANGUAGES = {"python": _assign_python, "r": _assign_r, "bash": _assign_bash}
