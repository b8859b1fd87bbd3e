"""The command line. It imports nothing heavy, so that `--help` is quick."""

import argparse
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from jupyterlab_vigil.core.durations import DurationError, parse_duration, parse_wait

from .errors import CommandError

_KERNEL_HELP = "its notebook, or its id as status shows it"
_EXIT_CODES = (
    "Exit codes of run and watch: 0 done, 1 error, 2 wrong call or no server, "
    "124 timeout, 130 interrupted, 137 died or lost."
)
#: Options whose values may begin with a dash, and how many each takes.
_FREE_VALUES = {
    **dict.fromkeys(("-p", "--parameters", "-r", "--parameters_raw"), 2),
    **dict.fromkeys(("-y", "--parameters_yaml", "--cells", "--code"), 1),
}
#: Marks a word as a value. No real argument can hold this character.
_SHIELD = "\0"


class _Parser(argparse.ArgumentParser):
    """Raises `CommandError` for a wrong call, in place of printing the usage and exiting."""

    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    """Prints Vigil's version. It is looked up only when asked for, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *unused: object, **more: object) -> None:
        from importlib.metadata import version

        print(version("jupyterlab-vigil"))
        parser.exit()


def _duration(text: str, parse: Callable[[str], float] = parse_duration) -> float:
    try:
        return parse(text)
    except DurationError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text[:9]) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of jobs, from 1 up")
    return int(text[:9])


def _verbatim(text: str) -> str:
    return text.removeprefix(_SHIELD)


def _shielded(argv: list[str]) -> list[str]:
    """Marks the values of `_FREE_VALUES`, or argparse would take `-2:` for an option."""
    words, values_left = [], 0
    for word in argv:
        words.append(_SHIELD + word if values_left else word)
        values_left = values_left - 1 if values_left else _FREE_VALUES.get(word, 0)
    return words


def parse_arguments(argv: list[str] | None) -> argparse.Namespace:
    words, parser = sys.argv[1:] if argv is None else argv, build_parser()
    arguments, rest = parser.parse_known_args(_shielded(words) if "run" in words else words)
    # argparse takes only the notebooks that come before the first option after them.
    is_run = hasattr(arguments, "notebook")
    if unknown := [word for word in rest if (word.startswith("-") and word != "-") or not is_run]:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if is_run:
        arguments.notebook += rest
    return arguments


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="jupyter vigil",
        description="Run, follow and stop the cells of a Jupyter server.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print Vigil's version")
    _add_shared(parser, None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        follows = name in ("run", "watch")
        added = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_CODES if follows else None
        )
        added.set_defaults(handler=handler)
        _add_shared(added, argparse.SUPPRESS)
        return added

    command(
        "status", "commands.status:status", "List every kernel, and every active or recent job."
    ).add_argument("--all", action="store_true", help="do not fit the list to the terminal")

    watch = command("watch", "commands.watch:watch", "Print a job's events until it ends.")
    _add_target(watch)
    watch.add_argument(
        "--startup-timeout",
        type=_duration,
        default=30.0,
        metavar="TIME",
        help="how long to wait for the job to exist (default: 30s)",
    )
    _add_run(command("run", "commands.run:run", "Run notebooks, scripts or Markdown notebooks."))

    logs = command("logs", "commands.logs:logs", "Print all that a job wrote to stdout and stderr.")
    _add_target(logs)
    logs.add_argument("-f", "--follow", action="store_true", help="go on until the job ends")

    _add_target(
        command("cancel", "commands.cancel:cancel", "Drop what is queued, interrupt what runs.")
    )

    _add_target(
        command("stack", "commands.stack:stack", "Print where a job is, or where it was cut off.")
    )

    answer = command("input", "commands.answer:answer", "Answer the prompt that a job waits at.")
    _add_target(answer)
    answer.add_argument(
        "value", nargs="?", metavar="VALUE", help="the answer; left out, it is read from stdin"
    )
    answer.add_argument("--prompt", metavar="ID", help="answer only the prompt with this id")

    export = command("export", "commands.export:export", "Write a job as a notebook or a script.")
    _add_target(export)
    export.add_argument("-o", "--output", metavar="FILE", help="default: stdout")
    export.add_argument(
        "--format",
        "--to",
        choices=("ipynb", "script"),
        help="default: by the ending of FILE, else ipynb",
    )

    for name, summary in (
        ("pause", "Let a kernel's running cell go on, and start no next one."),
        ("unpause", "Let a kernel's queue go on."),
        ("restart", "Restart a kernel."),
        ("shutdown", "Shut a kernel down."),
    ):
        added = command(name, f"commands.kernels:{name}", summary)
        added.add_argument("kernel", metavar="NOTEBOOK", help=_KERNEL_HELP)
        if name == "restart":
            keeps = "save its variables first, and restore them afterwards"
            added.add_argument("--keep-variables", action="store_true", help=keeps)

    _add_variables(command("variables", "", "Look at, save or restore a kernel's variables."))

    workers = command("workers", "commands.inspection:workers", "List a kernel's child processes.")
    workers.add_argument("kernel", metavar="NOTEBOOK", help=_KERNEL_HELP)
    workers.add_argument("pid", nargs="?", type=int, metavar="PID", help="print this one's stack")

    _add_target(
        command("delete", "commands.delete:delete", "Erase a job, or a notebook's, from history."),
        path_help="all of its ended jobs",
    )

    command(
        "detach",
        "commands.detach:detach",
        "Stop the server, and leave its kernels and jobs running for the next one.",
    )

    command("notify", "commands.notify:notify", "Try out c.Vigil.notify_urls.").add_argument(
        "--test",
        action="store_true",
        required=True,
        help="send a message to each, and say what came of it",
    )

    command("mcp", "agent:serve", "Serve tools for coding agents over MCP, on stdio.")
    return parser


def _add_shared(parser: argparse.ArgumentParser, default: str | None) -> None:
    group = parser.add_argument_group("options of every command")
    group.add_argument("--url", default=default, help="the server (default: the one running)")
    group.add_argument("--token", default=default, help="its token (or set JUPYTER_TOKEN)")
    group.add_argument("--json", action="store_true", default=default, help="print JSON")


def _add_target(
    parser: argparse.ArgumentParser, path_help: str = "its active job, else its latest"
) -> None:
    parser.add_argument("id", nargs="?", metavar="JOB", help="a job's id")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--job", metavar="ID", help="the same as JOB")
    target.add_argument("--path", metavar="NOTEBOOK", help=path_help)


def _add_variables(variables: argparse.ArgumentParser) -> None:
    actions = variables.add_subparsers(title="actions", metavar="ACTION", required=True)

    def action(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=summary, description=summary)
        added.set_defaults(handler=f"commands.{handler}")
        added.add_argument("kernel", metavar="NOTEBOOK")
        _add_shared(added, argparse.SUPPRESS)
        return added

    action("list", "inspection:list_variables", "List them, largest first, while a cell runs too.")
    add = action("show", "inspection:show_variable", "Print one, with its members.").add_argument
    add("name", metavar="NAME", help='a variable, or a part of one such as runs[3].scores["f1"]')
    add("--scope", help="as `list` shows it (default: the innermost that has the name)")
    add("--offset", type=int, default=0, metavar="N", help="pass over so many members")
    action("save", "variables:save", "Save them, once the running cell has ended.")
    action("restore", "variables:restore", "Restore the last save. It starts a kernel if need be.")


def _add_run(run: argparse.ArgumentParser) -> None:
    add = run.add_argument
    add(
        "notebook",
        nargs="*",
        metavar="NOTEBOOK",
        help="one or more, or - for stdin; each of several runs fresh",
    )
    add(
        "--cells",
        type=_verbatim,
        action="append",
        default=[],
        help="only these: indices from 0 (3, or 2:5 for 2, 3 and 4), ids or tags, with commas",
    )
    add("--id", action="append", default=[], dest="ids", help="only the cell with this id")
    add("--tag", action="append", default=[], dest="tags", help="only the cells with this tag")
    add(
        "--code", type=_verbatim, help="run this in the notebook's kernel, and leave the file alone"
    )
    add("--timeout", type=_duration, metavar="TIME", help="limit for each cell, such as 90s or 1h")
    add("--job-timeout", type=_duration, metavar="TIME", help="limit for the whole job")
    add("--kernel", metavar="NAME", help="the kernel to start (default: the notebook's own)")
    add("--allow-errors", action="store_true", help="go on after a cell fails")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the notebook here (- is stdout); several, into this folder",
    )
    add(
        "--block-for",
        type=lambda text: _duration(text, parse_wait),
        metavar="TIME",
        help="wait this long at most, then print how to watch the job; 0 returns at once",
    )
    add("--fresh", action="store_true", help="use a new kernel with this shell's environment")
    add(
        "--env",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="a variable for the fresh kernel; a server on another machine is sent no others",
    )
    add("--cwd", metavar="FOLDER", help="the fresh kernel's folder (default: the notebook's)")
    add("--jobs", type=_count, metavar="N", help="run so many notebooks side by side (default: 1)")
    add("--resume", action="store_true", help="go on from the cell that stopped the last job")
    add("--no-input", action="store_true", help="fail a cell that asks for input")
    add("--no-widget-state", action="store_true", help="do not save the state of widgets")
    add("--markers", action="store_true", help="also write each cell's states into its outputs")
    add("-q", "--quiet", action="store_true", help="print only how the job ended")
    group = run.add_argument_group("parameters, as papermill's; they imply --fresh, and need -o")
    for flags, names, summary in (
        (("-p", "--parameters"), ("NAME", "VALUE"), "a number, True, False, None, or else text"),
        (("-r", "--parameters_raw"), ("NAME", "TEXT"), "always text"),
        (("-y", "--parameters_yaml"), ("YAML",), "a mapping of names to values"),
        (("-f", "--parameters_file"), ("FILE",), "the same, from a YAML or JSON file"),
    ):
        repeated: dict[str, Any] = {"action": "append", "default": [], "type": _verbatim}
        group.add_argument(*flags, nargs=len(names), metavar=names, help=summary, **repeated)
