"""False alarms on notebooks that were not written for Vigil.

python benchmarks/foreign_notebooks.py FOLDER            judges every cell, and runs the flagged
python benchmarks/foreign_notebooks.py FOLDER NOTEBOOK…  also runs these, twice: trust them first
"""

import shutil
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import nbformat

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server
from support.waiting import until

from jupyterlab_vigil.server.analysis.names import names_in
from jupyterlab_vigil.server.analysis.outdated import Dataflow, Run
from jupyterlab_vigil.server.analysis.parsing import parse_cell


def code_of(file):
    cells = nbformat.read(file, as_version=4).cells
    return [each.source for each in cells if each.cell_type == "code" and each.source.strip()]


def syntax(server, codes):
    """Queues every cell on a paused kernel, and then asks that kernel about the flagged ones."""
    codes = [each for each in codes if "load_ext" not in each and "input_transformers" not in each]
    kernel = server.kernel("all.ipynb")
    kernel.run("1")
    server.write_notebook("all.ipynb", *codes, "known = (")
    server.post(f"kernels/{kernel.id}/pause")
    job = server.post("jobs", path="all.ipynb")
    until(lambda: server.get(f"executions/{job['executions'][-1]['id']}")["syntax_error"])
    *executions, _ = server.post(f"jobs/{job['id']}/cancel")["executions"]
    server.post(f"kernels/{kernel.id}/unpause")
    flagged = [each["code"] for each in executions if each["syntax_error"]]
    errors = [kernel.reply(kernel.execute(code)).get("ename") for code in flagged]
    false = [each for each in errors if each not in ("SyntaxError", "IndentationError")]
    print(f"{len(codes):,} cells: {len(flagged)} flagged, of which {len(false)} falsely")


def marked_on_paper(notebooks):
    """Takes each cell as done, in two Run Alls on one kernel."""
    marked = reusing = 0
    for codes in notebooks:
        runs, names = [], list(map(names_in, codes))
        sets = [name for each in names for name in each.sets]
        reusing += len(set(sets)) < len(sets)
        for job in "12":
            shown = [f"{job}:{at}" for at in range(len(codes))]
            for at, each in enumerate(names):
                runs.append(Run(shown[at], job, "kernel", str(at), len(runs) + 1, True, each))
            marked += len(Dataflow(runs).outdated(shown, ()))
    unread = sum(parse_cell(code) is None for codes in notebooks for code in codes)
    print(f"{len(notebooks)} notebooks, {reusing} of which reuse names: {marked} cells outdated")
    print(f"{unread} cells were not read as Python")


def marked_after_running(server, file):
    shutil.copy(file, server.root / file.name)
    counts = []
    for _ in range(2):
        job = server.post("jobs", path=file.name, allow_errors=True, allow_input=False)
        until(lambda job=job: server.get(f"jobs/{job['id']}")["ended_at"], timeout=900)
        counts.append(len(server.get(f"notebook?path={quote(file.name)}")["outdated"]))
    states = [each["state"] for each in server.get(f"jobs/{job['id']}")["executions"]]
    print(f"{file.name}: {states.count('done')} of {len(states)} cells done; outdated: {counts}")
    server.shut_down_kernels()


folder, *to_run = map(Path, sys.argv[1:])
notebooks = [code_of(file) for file in sorted(folder.rglob("*.ipynb")) if file.stat().st_size]
marked_on_paper(notebooks)
with tempfile.TemporaryDirectory() as home:
    server = Server(home)
    try:
        syntax(server, [code for codes in notebooks for code in codes])
        for file in to_run:
            marked_after_running(server, file)
    finally:
        server.stop()
