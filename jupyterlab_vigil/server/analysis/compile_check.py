"""Runs as a program of its own, on a kernel's Python: says which cells would not compile there.

It reads cells as JSON, and prints the versions that it judged by and each cell's error or null.
It runs none of their code, and imports IPython only for a cell that plain Python refuses.
"""

from __future__ import annotations

import ast
import builtins
import json
import keyword
import re
import sys
from typing import Any

_MAGIC_LINE = re.compile(r"^([ \t]*)[%!].*(?<!\\)$", re.MULTILINE)
#: IPython takes a single line that starts so for a magic, if there is one of that name.
_AUTOMAGIC = re.compile(r"\s*(\w+)\s+(?![=,\s]|[-+*/|&%]+=).+\s*")


def compile_as_ipython(code: str, is_function_body: bool) -> None:
    """Compiles each top-level statement by itself. Raises `SyntaxError`."""
    statements = ast.parse(code).body
    for statement in () if is_function_body else statements:
        module = ast.Module([statement], [])
        compile(module, "<cell>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)


def error_in(code: str, is_function_body: bool) -> dict[str, Any] | None:
    try:
        compile_as_ipython(_MAGIC_LINE.sub(r"\1pass", code), is_function_body)
        return None
    except SyntaxError:
        word = _AUTOMAGIC.fullmatch(code)
    if word and not (keyword.iskeyword(word[1]) or hasattr(builtins, word[1])):
        return None
    from IPython.core.inputtransformer2 import TransformerManager

    try:
        compile_as_ipython(TransformerManager().transform_cell(code), is_function_body)
    except SyntaxError as error:
        return {"line": error.lineno, "message": error.msg}
    return None


def main() -> None:
    errors = []
    for code, is_function_body in json.load(sys.stdin):
        try:
            errors.append(error_in(code, is_function_body))
        except Exception:
            errors.append(None)
    ipython = getattr(sys.modules.get("IPython"), "__version__", None)
    json.dump({"python": sys.version_info[:2], "ipython": ipython, "errors": errors}, sys.stdout)


if __name__ == "__main__":
    main()
