"""Reads parameters from the command line, by papermill's rules."""

import datetime
import json
import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.values import Json

from ..errors import CommandError

_WORDS = {"True": True, "False": False, "None": None}


def read_parameters(arguments: Namespace) -> Json:
    """Merges the parameters. In any order, `-r` wins over `-p`, `-p` over `-y`, `-y` over `-f`."""
    values: Json = {}
    for [name] in arguments.parameters_file:
        values |= _mapping(_read(Path(name).expanduser()), name, name.lower().endswith(".json"))
    for [text] in arguments.parameters_yaml:
        values |= _mapping(text, "-y", is_json=False)
    values |= {name: _typed(value) for name, value in arguments.parameters}
    values |= dict(arguments.parameters_raw)
    names = Counter(name for name, _ in (*arguments.parameters, *arguments.parameters_raw))
    for name in (name for name, times in names.items() if times > 1):
        warning = f"the parameter {name} is given more than once; only {values[name]!r} is used"
        print(f"jupyter vigil: warning: {plain_line(warning, 400)}", file=sys.stderr)
    return as_json(values)


def fill_in(output: str, parameters: Json) -> str:
    """Puts the parameters' values into an output's name, by `str.format` as papermill does."""
    try:
        filled = output.format_map(parameters)
    except KeyError as error:
        known = ", ".join(parameters) or "none"
        raise CommandError(
            f"The output {output} names {error}, which is not among the parameters ({known})"
        ) from None
    except (ValueError, TypeError, IndexError, AttributeError) as error:
        raise CommandError(f"The output {output} cannot be filled in: {error}") from None
    # With nothing to fill in, doubled braces are part of a file's name.
    return filled if parameters else output


def as_json(values: Mapping[str, object]) -> Json:
    converted = {}
    for name, value in values.items():
        try:
            converted[str(name)] = json.loads(json.dumps(value, default=_plain_form))
        except (TypeError, ValueError, RecursionError) as error:
            raise CommandError(f"The parameter {name} cannot be passed: {error}") from None
    return converted


def _plain_form(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    # NumPy's numbers and arrays.
    if callable(to_list := getattr(value, "tolist", None)):
        return to_list()
    raise TypeError(f"a {type(value).__name__} is no number, text, list or mapping")


def _typed(text: str) -> object:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text, text)


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise CommandError(f"Cannot read {file}: {error.strerror}") from None


def _mapping(text: str | bytes, source: str, is_json: bool) -> Json:
    import yaml

    class Loader(yaml.SafeLoader):
        """Leaves dates as they were written."""

    Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
    try:
        # YAML would take JSON's 1e-3 for text.
        values = json.loads(text) if is_json else yaml.load(text, Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise CommandError(
            f"{source} is not valid {'JSON' if is_json else 'YAML'}: {error}"
        ) from None
    if not isinstance(values, dict | None):
        raise CommandError(f"{source} must map names to values, as in 'rate: 0.1'")
    return values or {}
