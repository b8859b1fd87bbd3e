"""
`jupyter vigil run` against nbclient or papermill, on a folder of their test notebooks.

    python benchmarks/conformance.py nbclient|papermill FOLDER

Prints each difference in outputs, sources, metadata or success. papermill must be installed.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from itertools import takewhile
from pathlib import Path

import nbformat

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server

PARAMETERS = ["-p", "msg", 'say "hi"', "-p", "n", "2", "-y", "items: [1.5, {a: null}]"]
#: What differs between any two runs.
VOLATILE = re.compile(r"0x[0-9a-f]+|[0-9a-f]{32}|ipykernel_\d+|/(?:ours|theirs)|T[\d:.]+Z")
#: Each tool's own record of a run, which docs/reference/differences.md lists.
RECORDS = ("papermill", "execution")


def commands(tool, name):
    ours = ["-m", "jupyter", "vigil", "run", name, "--fresh", "--timeout", "15"]
    if tool == "nbclient":
        return ours, ["-m", "jupyter", "execute", "--inplace", "--timeout=15", name]
    options = ["-k", "python3", "--execution-timeout", "15", *PARAMETERS]
    return [*ours, "--kernel", "python3", *PARAMETERS, "-o", name], [
        "-m",
        "papermill",
        name,
        name,
        *options,
    ]


def outputs_of(cell):
    """With streams joined, as JupyterLab has them."""
    joined = []
    for output in cell.get("outputs", []):
        if joined and output.get("name", 1) == joined[-1].get("name"):
            joined[-1]["text"] += output.text
        else:
            joined.append(dict(output))
    return joined


def facts(file):
    notebook = nbformat.read(file, 4)
    cells = [
        cell
        for cell in notebook.cells
        if "papermill-error-cell-tag" not in cell.metadata.get("tags", [])
    ]
    found = {f"metadata.{k}": v for k, v in notebook.metadata.items() if k not in RECORDS}
    if widgets := found.get("metadata.widgets"):
        models = next(iter(widgets.values()))["state"].values()
        found["metadata.widgets"] = sorted(VOLATILE.sub("", str(each)) for each in models)
    for at, cell in enumerate(cells):
        metadata = {k: v for k, v in cell.metadata.items() if k not in RECORDS and v != []}
        found[f"cell {at}"] = (cell.source, cell.get("execution_count"), metadata)
        found[f"outputs {at}"] = outputs_of(cell)
    return {key: VOLATILE.sub("", str(value)) for key, value in found.items()}


def compare(server, tool, file):
    codes, results = [], []
    for side, command in zip(("ours", "theirs"), commands(tool, file.name), strict=True):
        folder = server.root / side
        shutil.copytree(file.parent, folder, dirs_exist_ok=True)
        options = {"stdin": subprocess.DEVNULL, "capture_output": True}
        done = subprocess.run([sys.executable, *command], cwd=folder, env=server.env, **options)
        codes.append(done.returncode)
        results.append(folder / file.name)
    differences = [f"exit: ours {codes[0]}, theirs {codes[1]}"] if codes[0] != codes[1] else []
    if tool == "nbclient" and codes[1]:
        # It writes nothing after a failure, so let both go past errors.
        for each, command in zip(results, commands(tool, file.name), strict=True):
            shutil.copy(file, each)
            command = [sys.executable, *command, "--allow-errors"]
            if subprocess.run(command, cwd=each.parent, env=server.env, **options).returncode:
                return differences
    try:
        ours, theirs = map(facts, results)
    except (ValueError, nbformat.ValidationError):
        return differences
    for key in {**ours, **theirs}:
        pair = [ours.get(key, ""), theirs.get(key, "")]
        if pair[0] != pair[1]:
            start = max(0, len(list(takewhile(bool, map(str.__eq__, *pair)))) - 60)
            differences.append(
                "{}:\n    ours   {:.200}\n    theirs {:.200}".format(
                    key, *(each[start:] for each in pair)
                )
            )
    return differences


def main(tool, folder):
    files, alike = sorted(Path(folder).glob("*.ipynb")), 0
    with tempfile.TemporaryDirectory() as home:
        server = Server(home)
        try:
            for file in files:
                differences = compare(server, tool, file)
                alike += not differences
                if differences:
                    print(file.name, *differences, sep="\n  ", flush=True)
        finally:
            server.stop()
    print(f"{alike} of {len(files)} notebooks come out as under {tool}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
