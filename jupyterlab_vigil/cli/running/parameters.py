"""Reads parameters from the command line, by papermill's rules."""

import datetime
import json
import os
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...core.values import Json
from ..errors import CommandError

_WORDS = {"True": True, "False": False, "None": None}


def read_parameters(arguments: Namespace) -> Json:
    """Whatever their order on the line, `-r` wins over `-p`, that over `-y`, and that over `-f`."""
    values: Json = {}
    for [name] in arguments.parameters_file:
        values |= _mapping(_read(Path(name).expanduser()), name, name.lower().endswith(".json"))
    for [text] in arguments.parameters_yaml:
        values |= _mapping(text, "-y", is_json=False)
    values |= {name: _typed(value) for name, value in arguments.parameters}
    return as_json(values | dict(arguments.parameters_raw))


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


def _read(file: Path) -> str:
    from ..scripts.encodings import read_text

    return read_text(file)


def _mapping(text: str, source: str, is_json: bool) -> Json:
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
