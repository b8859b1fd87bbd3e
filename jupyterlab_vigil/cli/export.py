"""`jupyter vigil export`: a job as a notebook with its outputs, or as a script."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..core.values import Json
from .client import Client
from .errors import CommandError
from .launch import connect
from .scripts import write_script
from .target import Target, address_of


def export(arguments: Namespace) -> None:
    target = Target.of(arguments)
    file = None if arguments.output in (None, "-") else Path(arguments.output).expanduser()
    by_ending = "script" if file and file.suffix.lower() != ".ipynb" else "ipynb"
    as_script = (arguments.format or by_ending) == "script"
    with connect(address_of(arguments), *target.paths, job=target.job, reads=True) as client:
        job = target.fetch(client)
        kernelspec = _kernelspec(client, job)
        if as_script:
            text = write_script([each["code"] for each in job["executions"]], kernelspec)
        else:
            text = json.dumps(_notebook(client, job, kernelspec), indent=1, ensure_ascii=False)
            text += "\n"
    data = text.encode(errors="replace")
    if file is None:
        sys.stdout.buffer.write(data)
        return
    try:
        file.write_bytes(data)
    except OSError as error:
        raise CommandError(f"Cannot write {file}: {error.strerror}") from None


def _kernelspec(client: Client, job: Json) -> Json | None:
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


def _notebook(client: Client, job: Json, kernelspec: Json | None) -> Json:
    cells: dict[str, Json] = {}
    for number, execution in enumerate(job["executions"]):
        cell_id = execution["cell_id"] or ""
        valid = cell_id.isascii() and cell_id.replace("-", "").replace("_", "").isalnum()
        if not valid or len(cell_id) > 64 or cell_id in cells:
            cell_id = f"vigil-{number}"
        cells[cell_id] = {
            "cell_type": "code",
            "execution_count": execution["execution_count"],
            "id": cell_id,
            "metadata": {},
            "outputs": client.outputs(execution["id"]) if execution["started_at"] else [],
            "source": execution["code"].splitlines(keepends=True),
        }
    return {
        "cells": list(cells.values()),
        "metadata": {"kernelspec": kernelspec} if kernelspec else {},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
