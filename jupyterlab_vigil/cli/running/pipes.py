"""A notebook that the command reads itself, as from stdin, and a result that goes to stdout."""

import json
import sys
import uuid
from pathlib import Path

from jupyterlab_vigil.core.cells import INJECTED_TAG, injection_place
from jupyterlab_vigil.core.reports import JobReport
from jupyterlab_vigil.core.values import Json, as_dict

from ..connection.client import RestClient
from ..errors import CommandError

#: What the job of a notebook from stdin has for a file name.
STDIN_NAME = "(stdin)"


def read_stdin() -> Json:
    if sys.stdin is None or sys.stdin.isatty():
        raise CommandError("- reads a notebook from stdin, and none is piped in")
    return _parse(sys.stdin.buffer.read(), "What came on stdin")


def read_file(file: Path) -> Json:
    try:
        return _parse(file.read_bytes(), str(file))
    except OSError as error:
        raise CommandError(f"Cannot read {file}: {error.strerror}") from None


def _parse(content: bytes, name: str) -> Json:
    try:
        notebook = as_dict(json.loads(content))
    except (ValueError, RecursionError) as error:
        raise CommandError(f"{name} is not a notebook: {error}") from None
    cells = notebook.get("cells")
    is_valid = isinstance(cells, list) and all("cell_type" in as_dict(each) for each in cells)
    if not (is_valid and isinstance(notebook.get("metadata"), dict)):
        raise CommandError(f"{name} is not a notebook in format 4")
    return notebook


def without_outputs(notebook: Json) -> Json:
    """Returns a copy without outputs and widget state, which is small to send."""
    empty: Json = {"outputs": [], "execution_count": None}
    cells = [
        {**cell, **empty} if cell["cell_type"] == "code" else cell for cell in notebook["cells"]
    ]
    metadata = {key: value for key, value in notebook["metadata"].items() if key != "widgets"}
    return {**notebook, "cells": cells, "metadata": metadata}


def print_result(client: RestClient, source: Json, job: JobReport) -> None:
    """Prints the notebook that `job` ran, with its parameters and outputs."""
    cells = [dict(cell) for cell in source["cells"]]
    metadata = dict(source["metadata"])
    if parameters := job.get("parameters"):
        metadata["papermill"] = {"parameters": parameters}
        at, exists = injection_place(cells)
        if not exists:
            cells.insert(at, {"cell_type": "code", "metadata": {"tags": [INJECTED_TAG]}})
            if source.get("nbformat_minor", 0) >= 5:
                cells[at]["id"] = uuid.uuid4().hex[:8]
    for execution in job["executions"]:
        if (index := execution["cell_index"]) is not None:
            cells[index] |= {
                "source": execution["code"],
                "execution_count": execution["execution_count"],
                "outputs": client.outputs(execution["id"]) if execution["started_at"] else [],
            }
    notebook = {**source, "cells": cells, "metadata": metadata}
    text = json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"
    sys.stdout.buffer.write(text.encode(errors="replace"))
