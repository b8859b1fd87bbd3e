"""A job's events as lines of text."""

from datetime import datetime

from jupyterlab_vigil.core.plaintext import plain_line

from ..connection.follower import JobEvent, JobFollower
from ..connection.target import command_for

_MAX_LINE = 400


def event_time(event: JobEvent) -> datetime:
    return (datetime.fromisoformat(event.at) if event.at else datetime.now()).astimezone()


def event_line(event: JobEvent, follower: JobFollower) -> str:
    place = ""
    if event.execution:
        place = f"[{follower.numbers[event.execution['id']]}/{len(follower.numbers)}] "
    # Output is plain already, and its indentation means something.
    text = event.text[:_MAX_LINE] if event.kind == "output" else plain_line(event.text, _MAX_LINE)
    return f"{event_time(event):%H:%M:%S} {event.kind:<11} {place}{text}".rstrip() + "\n"


def with_answer_hint(event: JobEvent, follower: JobFollower) -> JobEvent:
    """Adds the command that answers a prompt. Returns any other event as it is."""
    if event.kind != "prompt":
        return event
    how = command_for("input", follower.job["id"], follower.client.server)
    prompt = event.execution and event.execution["prompt"]
    if prompt and "id" in prompt:
        how += f" --prompt {prompt['id']}"
    return JobEvent("prompt", f"{event.text[-200:]} (answer: {how} VALUE)", None, event.execution)
