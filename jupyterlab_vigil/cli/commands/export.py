"""`jupyter vigil export`: a job as a notebook with its outputs, or as a script."""

import json
import os
import stat
import sys
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path

from jupyterlab_vigil.core.atomic_file import Replacement
from jupyterlab_vigil.core.cells import CellIndex, is_runnable, parse_cell_ref
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.launch import connect
from ..connection.target import JobTarget, address_of
from ..errors import CommandError
from ..scripts import write_script
from ..scripts.syntax import LANGUAGES


def export(arguments: Namespace) -> None:
    target = JobTarget.of(arguments)
    file = None if arguments.output in (None, "-") else Path(arguments.output).expanduser()
    as_script = _format_of(file, arguments.format) == "script"
    with connect(address_of(arguments), *target.paths, job=target.job, read_only=True) as client:
        job = target.fetch(client)
        source = _source_of(client, job)
        is_wanted_whole = target.path is not None or _has_same_cells(file, source)
        notebook = _notebook(client, job, source, is_wanted_whole)
        widest_mode = _mode_of(client, job)
    if as_script:
        text = write_script(notebook["cells"], notebook["metadata"].get("kernelspec"))
    else:
        for cell in notebook["cells"]:
            cell["source"] = cell["source"].splitlines(keepends=True)
        text = json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"
    data = text.encode(errors="replace")
    if file is None:
        sys.stdout.buffer.write(data)
        return
    try:
        with closing(Replacement(str(file), widest_mode)) as replacement:
            replacement.write(data)
            replacement.commit()
    except OSError as error:
        raise CommandError(f"Cannot write {file}: {error.strerror}") from None


def _format_of(file: Path | None, asked: str | None) -> str:
    ending = file.suffix.lower() if file else ""
    if asked == "script" and ending == ".ipynb":
        raise CommandError(f"A script cannot be named {file}: it would pass for a notebook")
    if asked or file is None or ending == ".ipynb":
        return asked or "ipynb"
    if not any(ending in endings for _, endings in LANGUAGES.values()):
        raise CommandError(
            f"Cannot tell the format of {file.name}: end it in .ipynb or a script's ending, "
            "such as .py, or give --format"
        )
    return "script"


def _source_of(client: RestClient, job: JobReport) -> Json | None:
    """Returns the notebook that the job ran, as it is now, if it is still there."""
    if not (job["path"] or "").endswith(".ipynb"):
        return None
    try:
        notebook: Json = client.get("notebook", path=job["path"])["notebook"]
    except CommandError:
        return None
    return notebook


def _has_same_cells(file: Path | None, notebook: Json | None) -> bool:
    """Returns whether `file` is a copy of `notebook`, or the notebook itself under any path."""
    if file and notebook and file.is_file():
        with suppress(OSError, ValueError, LookupError, TypeError):
            sources = ["".join(cell["source"]) for cell in json.loads(file.read_bytes())["cells"]]
            return sources == [cell["source"] for cell in notebook["cells"]]
    return False


def _mode_of(client: RestClient, job: JobReport) -> int:
    """Returns the widest permissions for the export: its notebook's, if that is a local file."""
    if client.server.root and job["path"]:
        with suppress(OSError):
            return stat.S_IMODE(os.stat(Path(client.server.root, job["path"])).st_mode) | 0o600
    return 0o7777


def _kernelspec(client: RestClient, job: JobReport) -> Json | None:
    name = job["kernel_name"]
    if not name:
        return None
    installed = client.call("GET", ("api", "kernelspecs"))["kernelspecs"]
    spec = installed.get(name, {}).get("spec", {})
    return {
        "display_name": spec.get("display_name", name),
        "language": spec.get("language") or job["language"] or "",
        "name": name,
    }


def _notebook(
    client: RestClient, job: JobReport, source: Json | None, is_wanted_whole: bool
) -> Json:
    """Returns the whole of `source` if that is wanted or the job ran all of it, else what ran."""
    cells: list[Json] = source["cells"] if source else []
    index, executions = CellIndex(cells), job["executions"]
    places = [index.find(ref) if (ref := parse_cell_ref(each)) else None for each in executions]
    runnable = {at for at, cell in enumerate(cells) if is_runnable(cell)}
    if source and (is_wanted_whole or (runnable and runnable == set(places))):
        notebook = source
    else:
        notebook = {"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    ids = {cell.get("id") for cell in notebook["cells"]}
    for execution, at in zip(executions, places, strict=True):
        if notebook is source and at is not None:
            cell = cells[at]
            if not execution["started_at"]:
                continue
        else:
            metadata = {} if at is None else cells[at]["metadata"]
            cell = {"cell_type": "code", "metadata": metadata, "source": execution["code"]}
            if notebook["nbformat_minor"] >= 5:
                cell["id"] = _free_id(execution, ids)
            notebook["cells"].append(cell)
        cell["execution_count"] = execution["execution_count"]
        cell["outputs"] = client.outputs(execution["id"]) if execution["started_at"] else []
    if "kernelspec" not in notebook["metadata"] and (kernelspec := _kernelspec(client, job)):
        notebook["metadata"]["kernelspec"] = kernelspec
    return notebook


def _free_id(execution: ExecutionReport, taken: set[str | None]) -> str:
    cell_id: str = execution["cell_id"] or ""
    valid = cell_id.isascii() and cell_id.replace("-", "").replace("_", "").isalnum()
    if not valid or len(cell_id) > 64 or cell_id in taken:
        cell_id = f"vigil-{len(taken)}-{execution['id'][:8]}"
    taken.add(cell_id)
    return cell_id
