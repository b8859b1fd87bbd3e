"""The command's exit codes and errors."""

from collections.abc import Callable

from jupyterlab_vigil.core.durations import DurationError, parse_duration
from jupyterlab_vigil.core.reports import JobReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.summary import missing_output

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


def exit_code_of(job: JobReport) -> int:
    """Returns a job's exit code. One that is done but whose file lacks output exits with 1."""
    if job["state"] in ACTIVE:
        return 0
    return EXIT_CODES[job["state"]] or int(bool(missing_output(job)))


class CommandError(Exception):
    """Ends the command with one line that names the cause."""


class NoServerError(CommandError):
    """No server is running that could serve the call."""


class UnreachableError(CommandError):
    """The server did not answer, though it may again."""


class NoVigilError(CommandError):
    """The server does not know the route."""


class NotFoundError(CommandError):
    """The server has no such job, execution or file."""


def seconds_of(
    name: str, given: object, parse: Callable[[object], float] = parse_duration
) -> float:
    """Parses an option's duration. An error names the option."""
    try:
        return parse(given)
    except DurationError as error:
        raise CommandError(f"{name}: {error}") from None
