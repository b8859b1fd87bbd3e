"""The kinds of server that Vigil runs in, and how it starts those of its own."""

import sys
from typing import Literal, NamedTuple

#: The command starts a temporary server, which stops with it, or a persistent one, which stops
#: once it has long been idle. A keeper starts a stand-in.
ServerKind = Literal["user", "temporary", "persistent", "stand-in"]
#: The values of `vigil_lifetime` in a server's `jpserver-*.json`.
LIFETIMES: dict[ServerKind, str] = {"temporary": "passing", "persistent": "staying"}


class ServerMode(NamedTuple):
    """What a server is for. Vigil's own servers have it as their attribute `vigil_mode`."""

    kind: ServerKind = "user"
    #: Another server has this root, and writes the outputs that earlier ones left unsaved.
    shares_root: bool = False
    #: Of a stand-in: the root (which may be gone) and group of the lost host, and its own socket.
    root: str | None = None
    group: str | None = None
    socket: str | None = None


def server_mode(serverapp: object) -> ServerMode:
    return getattr(serverapp, "vigil_mode", ServerMode())


def server_command(module: str, *arguments: str) -> list[str]:
    """Returns the command line that calls `main(*arguments)` of a module that runs a server."""
    # jsonschema spends half of a server's start on this optional checker, which Jupyter never uses.
    skip = "import sys; sys.modules['rfc3987_syntax'] = None"
    code = f"{skip}; from {module} import main; main(*sys.argv[1:])"
    # With -P, a file in the user's folder cannot shadow a module.
    return [sys.executable, "-P", "-c", code, *arguments]
