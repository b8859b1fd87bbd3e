"""
`jupyter vigil run` against `jupyter execute`, and the command's other figures.

    python benchmarks/command.py [ROUNDS [LOAD...]]

Both start a new kernel and write the outputs to the file. Runs alternate, and medians are shown.
Memory is the peak of all the command's processes together, each counted by its share (PSS).
"""

import base64
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil
from nbformat import v4

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server, text_of

PLOT = "display({'image/png': base64.b64encode(os.urandom(375_000)).decode()}, raw=True)"
#: Each load's cells, and the lines that its file must hold afterwards.
LOADS = {
    "1 cell": (["x = 1"], 0),
    "1,000 cells that print": ([f"print({n})" for n in range(1000)], 1000),
    "3,000 cells that print": ([f"print({n})" for n in range(3000)], 3000),
    "20,000 flushed prints": (["for i in range(20000): print(i, flush=True)"], 20000),
    "50 MB of plots, redrawn": (["import base64, os", *(f"{PLOT}  # {n}" for n in range(100))], 0),
}
PROGRESS = """
import time
from jupyterlab_vigil import kernel as vigil
start = time.perf_counter()
for n in range(10**6):
    vigil.progress(n, 10**6)
print(time.perf_counter() - start)
"""


def memory_of(process):
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.Error, OSError):
                rollup = Path(f"/proc/{each.pid}/smaps_rollup").read_text().split()
                total += int(rollup[rollup.index("Pss:") + 1]) * 1024 if rollup else 0
    return total


def measure(server, *arguments, watch_memory=False):
    """Seconds, seconds of CPU, and bytes."""
    command = [shutil.which("jupyter", path=server.env["PATH"]), *arguments]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    env = {**server.env, "PYTHONPATH": ""}
    start, before, peak = time.perf_counter(), os.times(), 0
    process = subprocess.Popen(command, env=env, cwd=server.root, **quiet)
    watched = psutil.Process(process.pid)
    while watch_memory and process.poll() is None:
        peak = max(peak, memory_of(watched))
        time.sleep(0.05)
    assert process.wait() == 0
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4]), peak


def write(file, sources):
    cells = [v4.new_code_cell(source) for source in sources]
    for cell in (cell for cell in cells if cell.source.startswith(PLOT)):
        data = {"image/png": base64.b64encode(random.randbytes(375_000)).decode()}
        cell.outputs = [v4.new_output("display_data", data)]
    file.write_text(json.dumps(v4.new_notebook(cells=cells), indent=1))


def compare(server, name, rounds):
    cells, lines = LOADS[name]
    commands = {"run": ("vigil", "run", "--fresh"), "execute": ("execute", "--inplace")}
    results, incomplete = {kind: [] for kind in commands}, dict.fromkeys(commands, 0)
    is_up = server.process.poll() is None
    # One more round weighs them, since that takes time of its own.
    for turn in range(rounds + (not is_up)):
        for kind in sorted(commands, reverse=bool(turn % 2)):
            write(server.root / "a.ipynb", cells)
            result = measure(server, *commands[kind], "a.ipynb", watch_memory=turn == rounds)
            results[kind].append(result)
            text = "".join(text_of(cell.outputs) for cell in server.read_notebook("a.ipynb").cells)
            incomplete[kind] += text.count("\n") != lines
    assert not incomplete["run"], "run lost output"

    def ratio(ours, theirs, unit):
        return f"run {ours:.2f} {unit}, execute {theirs:.2f} {unit}, {ours / theirs:.2f}x"

    def medians(at):
        return [median(each[at] for each in results[kind][:rounds]) for kind in commands]

    parts = [ratio(*medians(0), "s")]
    if not is_up:
        peaks = [results[kind][-1][2] / 2**20 for kind in commands]
        parts += [f"CPU {ratio(*medians(1), 's')}", f"memory {ratio(*peaks, 'MB')}"]
    if incomplete["execute"]:
        parts.append(f"execute lost lines {incomplete['execute']} times")
    print(f"{name}, {'a server up' if is_up else 'no server'}: {'; '.join(parts)}", flush=True)


def main(rounds=5, *chosen):
    rounds = int(rounds)
    loads = [name for name in LOADS if name.startswith(chosen or "")]
    with tempfile.TemporaryDirectory() as home:
        server = Server(home)
        try:
            for name in loads[:1]:
                compare(server, name, rounds)
            took = median(measure(server, "vigil", "--help")[0] for _ in range(2 * rounds + 1))
            print(f"jupyter vigil --help: {took * 1000:.0f} ms")
            kernel = server.kernel()
            took = median(float(kernel.run(PROGRESS)) for _ in range(rounds))
            print(f"A million progress() calls in a kernel: {took:.2f} s")
        finally:
            server.stop()
        for name in loads:
            compare(server, name, rounds)


if __name__ == "__main__":
    main(*sys.argv[1:])
