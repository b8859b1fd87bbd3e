"""The command's exit codes and errors."""

WRONG_CALL = 2
EXIT_CODES = {
    "done": 0,
    "error": 1,
    "timeout": 124,
    "interrupted": 130,
    "skipped": 130,
    "died": 137,
    "lost": 137,
}


class CommandError(Exception):
    """Ends the command with one line that names the cause."""


class NoServerError(CommandError):
    """No server is running that could serve the call."""


class UnreachableError(CommandError):
    """The server did not answer, though it may again."""


class NotFoundError(CommandError):
    """The server has no such job, execution or file."""
