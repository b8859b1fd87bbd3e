"""The shell's variables, and how they reach a kernel."""

import os
import re
from collections.abc import Iterable, Mapping

import psutil

from jupyterlab_vigil.core.values import Json

from ..connection.client import ServerInfo
from ..errors import CommandError

#: These describe one terminal or login, and differ between any two.
_OF_A_SESSION = re.compile(
    r"_.*|(OLD)?PWD|SHLVL|COLUMNS|LINES|LS_COLORS|PS\d|PROMPT\w*|DISPLAY|WINDOW(ID)?|STY|GPG_TTY"
    r"|(COLOR|I)?TERM\w*|(SSH|XDG|DBUS|TMUX|VSCODE|GNOME|KONSOLE|WT|XPC|JPY|VIGIL|PYTEST)(_\w*)?"
    r"|JUPYTER_(SERVER_\w+|TOKEN)"
)


def named_variables(given: Iterable[str] | Mapping[str, str]) -> dict[str, str]:
    """Returns the variables of `--env`. A name with no value has the shell's."""
    if isinstance(given, Mapping):
        return dict(given)
    variables = {}
    for entry in [given] if isinstance(given, str) else given:
        name, equals, value = entry.partition("=")
        if not name:
            raise CommandError("--env takes NAME or NAME=VALUE, and one has no name")
        if not equals and name not in os.environ:
            raise CommandError(f"--env {name}: this shell exports no such variable")
        variables[name] = value if equals else os.environ[name]
    return variables


def fresh_environment(server: ServerInfo, named: Mapping[str, str]) -> Json:
    """Returns `env` for `POST jobs`: the whole shell's on this machine, else only `named`."""
    if not server.is_local:
        return {"env": dict(named) or None}
    # Windows keeps each drive's folder under a name such as `=C:`.
    env = {name: value for name, value in os.environ.items() if name and "=" not in name}
    return {"env": {**env, **named}, "inherit_env": False}


def variables_missing_in(server: ServerInfo) -> list[str]:
    """Names the variables that this shell has, and a local server's kernels would not."""
    try:
        theirs = psutil.Process(server.pid).environ() if server.pid else os.environ
    except psutil.Error:
        return []
    differing = (name for name, value in os.environ.items() if theirs.get(name) != value)
    return sorted(name for name in differing if not _OF_A_SESSION.fullmatch(name))
