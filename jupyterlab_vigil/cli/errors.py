"""The command's exit codes and errors."""

from collections.abc import Callable

from ..core.durations import DurationError, parse_duration
from ..core.reports import NOT_SAVED, JobSummary
from ..core.states import ACTIVE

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


def lacks_its_file(job: JobSummary) -> bool:
    return (job["notice"] or "").startswith(NOT_SAVED)


def exit_code_of(job: JobSummary) -> int:
    """A job that is done, but whose outputs are not in their file, has failed its caller."""
    return 0 if job["state"] in ACTIVE else EXIT_CODES[job["state"]] or int(lacks_its_file(job))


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
    """Refuses a malformed duration by the name of its option."""
    try:
        return parse(given)
    except DurationError as error:
        raise CommandError(f"{name}: {error}") from None
