"""`jupyter vigil input`: answers the prompt that a job waits at."""

import getpass
import json
import sys
from argparse import Namespace

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.reports import PromptReport

from ..connection.target import JobTarget, address_of, asking_execution
from ..errors import CommandError


def answer(arguments: Namespace) -> None:
    if (arguments.job or arguments.path) and arguments.value is None:
        # The one word given is the answer.
        arguments.id, arguments.value = None, arguments.id
    target = JobTarget.of(arguments)
    client = target.client(address_of(arguments))
    job = target.fetch(client, "input")
    execution, prompt = asking_execution(job)
    value = _ask(prompt) if arguments.value is None else arguments.value
    client.answer(execution["id"], arguments.prompt or prompt.get("id"), value)
    if arguments.json:
        print(json.dumps(client.job(job["id"]), indent=2))


def _ask(prompt: PromptReport) -> str:
    shown = plain_line(prompt["text"]) + " " if sys.stdin.isatty() else ""
    try:
        hide = prompt["password"] and sys.stdin.isatty()
        return (getpass.getpass(shown) if hide else input(shown)).removesuffix("\r")
    except EOFError:
        raise CommandError("No answer was given, on the command line or on stdin") from None
