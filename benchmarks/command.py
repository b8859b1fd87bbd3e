"""
`jupyter vigil run` on a live server against `jupyter execute`, and the command's other figures.

    python benchmarks/command.py [ROUNDS]

Both start a new kernel and write the outputs to the file. Runs alternate, and medians are shown.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server, text_of

#: Each load's cells, and the lines that its file must hold afterwards.
LOADS = {
    "300 trivial cells": ([f"x = {n}" for n in range(300)], 0),
    "300 cells that print": ([f"print({n})" for n in range(300)], 300),
    "20,000 flushed prints": (["for i in range(20000): print(i, flush=True)"], 20000),
}
PROGRESS = """
import time
from jupyterlab_vigil import kernel as vigil
start = time.perf_counter()
for n in range(10**6):
    vigil.progress(n, 10**6)
print(time.perf_counter() - start)
"""


def timed(server, *arguments):
    command = [shutil.which("jupyter", path=server.env["PATH"]), *arguments]
    start = time.perf_counter()
    subprocess.run(command, env=server.env, cwd=server.root, check=True, capture_output=True)
    return time.perf_counter() - start


def compare(server, name, rounds):
    cells, lines = LOADS[name]
    commands = {"run": ("vigil", "run"), "execute": ("execute", "--inplace")}
    times, incomplete = {kind: [] for kind in commands}, dict.fromkeys(commands, 0)
    for turn in range(rounds):
        for kind in sorted(commands, reverse=bool(turn % 2)):
            path = f"{kind}-{len(cells)}-{lines}-{turn}.ipynb"
            server.write_notebook(path, *cells)
            times[kind].append(timed(server, *commands[kind], path))
            text = "".join(text_of(cell.outputs) for cell in server.read_notebook(path).cells)
            incomplete[kind] += text.count("\n") != lines
            server.shut_down_kernels()
    assert not incomplete["run"], "run lost output"
    ours, theirs = median(times["run"]), median(times["execute"])
    lossy = f"; execute lost lines {incomplete['execute']} times" if incomplete["execute"] else ""
    print(f"{name}: run {ours:.2f} s, execute {theirs:.2f} s, ratio {ours / theirs:.2f}{lossy}")


def main(rounds=5):
    with tempfile.TemporaryDirectory() as home:
        server = Server(home)
        try:
            for name in LOADS:
                compare(server, name, rounds)
            took = median(timed(server, "vigil", "--help") for _ in range(2 * rounds + 1))
            print(f"jupyter vigil --help: {took * 1000:.0f} ms")
            kernel = server.kernel()
            took = median(float(kernel.run(PROGRESS)) for _ in range(rounds))
            print(f"A million progress() calls in a kernel: {took:.2f} s")
        finally:
            server.stop()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
