"""`jupyter vigil`: the server's jobs from a terminal. Each command is imported only when used."""

import codecs
import io
import os
import sys
from importlib import import_module

from jupyterlab_vigil.core.plaintext import plain_line

from .arguments import parse_arguments
from .errors import EXIT_CODES, WRONG_CALL, CommandError

_BROKEN_PIPE = 141


def main(argv: list[str] | None = None) -> int:
    """Runs one command, and returns its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # ASCII means that no locale was set, as under cron, and not that text is ASCII.
            encoding = "utf-8" if codecs.lookup(stream.encoding).name == "ascii" else None
            stream.reconfigure(encoding=encoding, errors="replace")
    try:
        arguments = parse_arguments(argv)
        module, _, function = arguments.handler.partition(":")
        code = getattr(import_module(f".{module}", __name__), function)(arguments)
        sys.stdout.flush()
        return int(code or 0)
    except CommandError as error:
        print(f"jupyter vigil: {plain_line(str(error))}", file=sys.stderr)
        return WRONG_CALL
    except KeyboardInterrupt:
        return EXIT_CODES["interrupted"]
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python must not flush to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
