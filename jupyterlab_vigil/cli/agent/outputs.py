"""The tool that pages through long output. Its docstring is what an agent reads."""

from typing import Annotated

from mcp.types import CallToolResult

from jupyterlab_vigil.core.plaintext import plain, plain_line
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.target import JobTarget
from ..errors import CommandError
from ..selection import cell_index
from .arguments import JobId, about
from .connector import ServerConnector
from .content import content_of
from .results import MAX_TEXT, ToolResult

_MAX_PAGE = 10 * MAX_TEXT


class OutputTools:
    """The MCP tool that gives what other results left out."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector

    def read_output(
        self,
        job_id: JobId = None,
        path: Annotated[
            str | None, about("In place of job_id: the notebook with the cell.")
        ] = None,
        index: Annotated[
            int | str | None, about("The cell's index or id. By default, the job's last that ran.")
        ] = None,
        offset: Annotated[int | None, about("The character to start at. By default, 0.")] = None,
        limit: Annotated[
            int, about(f"How many characters to give, at most {_MAX_PAGE}.")
        ] = MAX_TEXT,
        image_offset: Annotated[int | None, about("The image to start at, from 0.")] = None,
        mime_type: Annotated[str | None, about("The form to prefer, such as text/html.")] = None,
    ) -> CallToolResult:
        """Page through a cell's output: its text from offset, or images from image_offset."""
        if min(offset or 0, image_offset or 0) < 0 or limit < 1:
            raise CommandError("offset and image_offset must be 0 or more, and limit 1 or more")
        if path and index is not None and not job_id:
            with self._connector.notebook(path) as (client, inner):
                cells = client.get("notebook", path=inner)["notebook"]["cells"]
            outputs, how = cells[cell_index(cells, index)].get("outputs", []), f"path={path}"
        else:
            target = JobTarget.given(job_id, path)
            with self._connector.client(*target.paths, job=target.job) as client:
                outputs, how = _outputs_in_job(client, target, index)
        how = plain_line(f"read_output {how}" + ("" if index is None else f", index={index}"))
        content, result = content_of(outputs, mime_type), ToolResult()
        if offset is not None or image_offset is None:
            start, size = min(offset or 0, len(content.text)), len(content.text)
            end = min(start + min(limit, _MAX_PAGE), size)
            if end < size:
                end = content.text.rfind("\n", start, end) + 1 or end
            more = f" (more: {how}, offset={end})" if end < size else ""
            result.add_text(f"characters {start} to {end} of {size}{more}")
            result.add_text(content.text[start:end])
        if image_offset is not None or not offset:
            result.add_text(f"{len(content.images)} images in all" if content.images else "")
            result.add_images(content, how, image_offset or 0)
        return result.finish()


def _outputs_in_job(
    client: RestClient, target: JobTarget, index: int | str | None
) -> tuple[list[Json], str]:
    job = target.fetch(client)
    meant = [
        each
        for each in job["executions"]
        if each["started_at"]
        and index in (None, each["cell_index"], each["cell_id"], str(each["cell_index"]))
    ]
    if not meant:
        raise CommandError(
            f"Job {job['id']} has not run {'a cell' if index is None else f'cell {index}'}"
        )
    outputs = client.all_outputs(meant[-1]["id"])
    if meant[-1]["shortened"]:
        # The cell has only head and tail. The log has what lay between.
        log = {"output_type": "stream", "text": plain(client.log(meant[-1]["id"], 0)[0])}
        outputs = [log, *(each for each in outputs if each["output_type"] != "stream")]
    return outputs, f"job_id={job['id']}"
