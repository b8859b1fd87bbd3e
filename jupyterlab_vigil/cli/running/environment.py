"""The shell's variables, and how they reach a kernel."""

import os
import re

import psutil

from ...core.values import Json
from ..connection.client import ServerInfo

#: These describe one terminal or login, and differ between any two.
_OF_A_SESSION = re.compile(
    r"_.*|(OLD)?PWD|SHLVL|COLUMNS|LINES|LS_COLORS|PS\d|PROMPT\w*|DISPLAY|WINDOW(ID)?|STY|GPG_TTY"
    r"|(COLOR|I)?TERM\w*|(SSH|XDG|DBUS|TMUX|VSCODE|GNOME|KONSOLE|WT|XPC|JPY|VIGIL|PYTEST)(_\w*)?"
    r"|JUPYTER_(SERVER_\w+|TOKEN)"
)
#: These would be wrong on another machine.
_OF_A_MACHINE = re.compile(
    r"\w*(PATH|HOME|DIR|PREFIX|_PROXY|CA_BUNDLE|CERT_FILE)|USER(NAME)?|LOGNAME|SHELL|HOST(NAME)?"
    r"|TE?MP|LANG|VIRTUAL_ENV|(LC|LD|CONDA|JUPYTER|JUPYTERHUB)_\w*",
    re.IGNORECASE,
)


def fresh_environment(server: ServerInfo) -> Json:
    """The fields of `POST jobs` that give a fresh kernel this shell's variables."""
    # Windows keeps each drive's folder under a name such as `=C:`.
    env = {name: value for name, value in os.environ.items() if name and "=" not in name}
    if server.root is not None:
        return {"env": env, "inherit_env": False}
    local = (_OF_A_SESSION, _OF_A_MACHINE)
    return {"env": {name: env[name] for name in env if not any(p.fullmatch(name) for p in local)}}


def variables_missing_in(server: ServerInfo) -> list[str]:
    """The names of those that this shell has, and a local server's kernels would not."""
    try:
        theirs = psutil.Process(server.pid).environ() if server.pid else os.environ
    except psutil.Error:
        return []
    differing = (name for name, value in os.environ.items() if theirs.get(name) != value)
    return sorted(name for name in differing if not _OF_A_SESSION.fullmatch(name))
