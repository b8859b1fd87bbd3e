"""Tool results that spare an agent's context: head and tail, no colours, images as images."""

from mcp.types import ImageContent, TextContent

from ...core.plaintext import count, plain_line
from ...core.reports import ExecutionReport, JobReport
from ...core.states import ACTIVE
from ...core.summary import deciding_execution, describe_progress, describe_whereabouts, elapsed
from ...core.values import Json
from ..connection.client import RestClient
from ..connection.follower import describe_end
from ..connection.target import command_for
from ..screen.outputs import has_outputs, joined, output_text

Content = list[TextContent | ImageContent]

MAX_TEXT = 6000
_MAX_CELLS = 12
_MAX_IMAGES = 6
_MAX_IMAGE_SIZE = 5_000_000
_IMAGE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp")


def shorten(text: str, limit: int = MAX_TEXT) -> str:
    """Returns the head and tail of a long text, and says how much was left out."""
    if len(text) <= limit:
        return text
    head, tail = text[: limit // 3], text[-2 * limit // 3 :]
    head = head.rpartition("\n")[0] or head
    tail = tail[:-1].partition("\n")[2] + tail[-1] if "\n" in tail[:-1] else tail
    return f"{head}\n… {count(len(text) - len(head) - len(tail), 'character')} left out …\n{tail}"


class ToolResult:
    """Builds a tool's result from text and a cell's outputs."""

    def __init__(self) -> None:
        self.content: Content = []

    def add_text(self, text: str) -> None:
        last = self.content[-1] if self.content else None
        if text and isinstance(last, TextContent):
            last.text += f"\n{text}"
        elif text:
            self.content.append(TextContent(type="text", text=text))

    def add_outputs(self, outputs: list[Json], limit: int = MAX_TEXT) -> None:
        texts, images = [], []
        for output in outputs:
            data = output.get("data") or {}
            if kind := next((each for each in _IMAGE_TYPES if each in data), None):
                images.append((kind, "".join(joined(data[kind]).split())))
            else:
                texts.append(output_text(output))
        self.add_text(shorten("".join(texts), limit).rstrip("\n"))
        room = _MAX_IMAGES - sum(isinstance(each, ImageContent) for each in self.content)
        shown = [image for image in images if len(image[1]) <= _MAX_IMAGE_SIZE][:room]
        self.content += [ImageContent(type="image", mime_type=k, data=data) for k, data in shown]
        if len(shown) < len(images):
            self.add_text(f"({count(len(images) - len(shown), 'image')} left out)")


def describe_job(client: RestClient, job: JobReport) -> Content:
    result, active = ToolResult(), job["state"] in ACTIVE
    if active:
        result.add_text(f"job {job['id']} {job['state']} for {elapsed(job['created_at'])}")
    else:
        result.add_text(plain_line(describe_end(job), 1000))
    result.add_text(plain_line(job["notice"] or ""))
    started = [each for each in job["executions"] if each["started_at"]]
    informative = [each for each in started if has_outputs(each) or each["state"] != "done"]
    shown = (started if len(started) <= _MAX_CELLS else informative)[-_MAX_CELLS:]
    if len(shown) < len(started):
        result.add_text(f"({count(len(started) - len(shown), 'finished cell')} not shown)")
    for execution in shown:
        result.add_text(_heading(execution))
        # The last cell is most often the one that matters.
        limit = MAX_TEXT if execution is shown[-1] else MAX_TEXT // len(shown)
        result.add_outputs(client.outputs(execution["id"]), limit)
    for state in ("queued", "skipped"):
        if waiting := sum(each["state"] == state for each in job["executions"]):
            result.add_text(f"({count(waiting, 'cell')} {state})")
    if active:
        result.add_text(_next_step(client, job))
    return result.content


def _heading(execution: ExecutionReport) -> str:
    index = execution["cell_index"]
    parts = (
        execution["state"],
        elapsed(execution["started_at"], execution["ended_at"]),
        execution["state"] in ACTIVE and describe_progress(execution["progress"]),
        *describe_whereabouts(execution),
        execution["cause"] or execution["notice"],
    )
    name = "code" if index is None else f"cell {index}"
    return f"--- {name}: {plain_line(', '.join(map(str, filter(None, parts))), 400)}"


def _next_step(client: RestClient, job: JobReport) -> str:
    current = deciding_execution(job)
    prompt = current["prompt"] if current else None
    how = (
        f"It waits at the prompt {plain_line(prompt['text'], 400)!r}: call answer_input"
        if prompt
        else "It goes on: call exec_status"
    )
    watch = command_for("watch", job["id"], client.server)
    return f"{how} with job_id {job['id']}, or follow it to its end with:\n{watch}"
