"""What Vigil costs a shared disk and a user's allowance of memory, beside stock. Linux only.

python benchmarks/light.py [log] [bar] [plots] [images]

Bytes are `write_bytes` of /proc/PID/io, syncs are counted by strace, and memory is PSS. Each is
summed over the server and its keepers. Kernels are left out: they do the same in both.
"""

import base64
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server, kill_all_of, text_of
from support.waiting import until

MB = 1e6
#: Seconds for which writes are counted, after the first WARM_UP of a cell.
MINUTES, WARM_UP = float(os.environ.get("BENCH_MINUTES", "10")), 10
LOG = "import time\nfor n in range({count}): print('step', n, 'loss 0.1234'); time.sleep(1)"
BAR = "import time, tqdm\nfor _ in tqdm.tqdm(range(10**6)): time.sleep(0.01)"
IMAGES = """import os, time
from IPython.display import Image
for _ in range({count}): display(Image(os.urandom(75_000), format="png")); time.sleep({pause})"""


@contextmanager
def running(vigil):
    # In the home folder, since /tmp may be in memory, where no bytes reach a disk.
    with tempfile.TemporaryDirectory(dir=Path.home(), prefix=".vigil-bench-") as home:
        server = Server(home, vigil=vigil)
        try:
            yield server
        finally:
            server.close_clients()
            server.kill()
            kill_all_of(home)


def processes(server):
    parent = psutil.Process(server.process.pid)
    found = [parent]
    for child in parent.children():
        # The others, such as py-spy, come and go.
        with suppress(psutil.Error):
            found += [child] if "jupyterlab_vigil.keeper" in child.cmdline() else []
    return found


def memory(server):
    return sum(each.memory_full_info().pss for each in processes(server)) / MB


def bytes_written(server):
    return sum(each.io_counters().write_bytes for each in processes(server))


def count_writes(server, minutes):
    """The megabytes and the syncs of a minute. Without strace, the syncs are NaN."""
    trace, strace = server.home / "syncs", None
    if shutil.which("strace"):
        pids = [f"-p{each.pid}" for each in processes(server)]
        strace = subprocess.Popen(["strace", "-qqf", "-efsync,fdatasync", "-o", trace, *pids])
    before = bytes_written(server)
    time.sleep(60 * minutes)
    written, syncs = bytes_written(server) - before, float("nan")
    if strace:
        strace.send_signal(signal.SIGINT)
        strace.wait()
        syncs = trace.read_text().count("sync(")
    return f"{written / MB / minutes:.1f} MB and {syncs / minutes:.0f} syncs a minute"


def start_and_leave(server, vigil, code, notebook_size=0):
    """Runs a notebook's first cell as a page does, and closes the page."""
    file = server.write_notebook("a.ipynb", code, "plot()")
    notebook = nbformat.read(file, 4)
    for _ in range(int(notebook_size / 100_000)):
        image = {"image/png": base64.b64encode(os.urandom(75_000)).decode()}
        notebook.cells[1].outputs.append(nbformat.v4.new_output("display_data", image))
    nbformat.write(notebook, file)
    kernel = server.kernel("a.ipynb")
    request = kernel.execute(code, "c0", page="page", path="a.ipynb")
    kernel.answer_to(request, "stream")
    kernel.close()
    time.sleep(WARM_UP)
    if vigil:
        # The first write comes once, and Jupyter makes its checkpoint then.
        until(lambda: list(server.root.glob(".ipynb_checkpoints/*")), "the first write")
        time.sleep(WARM_UP / 2)
    return request


def side_by_side(measure, *cases):
    """Measures all cases at once, which does not change a count."""
    with ThreadPoolExecutor(len(cases)) as pool:
        for line in pool.map(lambda case: measure(*case), cases):
            print(line, flush=True)


def name(vigil):
    return "Vigil" if vigil else "stock"


def log():
    def measure(vigil, size):
        count = round(60 * MINUTES) + 3 * WARM_UP
        with running(vigil) as server:
            request = start_and_leave(server, vigil, LOG.format(count=count), size * MB)
            figures = count_writes(server, MINUTES)
            if vigil:
                server.finished({"id": server.execution(request)["job_id"]})
            lines = text_of(server.read_notebook("a.ipynb").cells[0].outputs).count("\n")
        load = f"A line a second in a notebook of {size} MB, {name(vigil)}"
        return f"{load}: {figures}; the file gets {lines} of {count} lines"

    side_by_side(measure, (False, 5), (True, 0), (True, 5), (True, 50))


def bar():
    def measure(vigil):
        with running(vigil) as server:
            start_and_leave(server, vigil, BAR)
            return f"A tqdm bar, {name(vigil)}: {count_writes(server, min(MINUTES, 2))}"

    side_by_side(measure, (False,), (True,))


def draw(server, kernel, path, cells, is_watched):
    """Runs all cells as a page does. One that does not watch leaves as the first begins."""
    last_cell = f"open({path + '.done'!r}, 'w').close()"
    for at, code in enumerate(cells):
        kernel.execute(code, f"c{at}", page="page", path=path)
    request = kernel.execute(last_cell, page="page")
    if is_watched:
        kernel.reply(request)
        kernel.messages.clear()
    else:
        kernel.answer_to(kernel.send("kernel_info_request", {}, "control"), "kernel_info_reply")
        kernel.close()
        until((server.root / f"{path}.done").exists, "the plots", timeout=600)


def plots():
    def measure(vigil, plots_a_cell, how):
        cells = [IMAGES.format(count=plots_a_cell, pause=0)] * (400 // plots_a_cell)
        with running(vigil) as server:
            paths = [server.write_notebook(f"{n}.ipynb", *cells).name for n in range(4)]
            kernels = [server.kernel(path) for path in paths]
            page = server.events() if vigil and how == "watched" else None
            for kernel in kernels:
                kernel.run("1")
            before = memory(server)
            for path, kernel in zip(paths, kernels, strict=True):
                if page:
                    page.open(path, doc=path)
                draw(server, kernel, path, cells, how == "watched")
            time.sleep(60)
            kept = memory(server) - before
        return f"160 MB of plots, {plots_a_cell} a cell, {how}, {name(vigil)}: keeps {kept:.0f} MB"

    side_by_side(measure, (False, 5, "watched"), (True, 5, "watched"), (True, 100, "watched"))
    side_by_side(measure, (False, 5, "no browser"), (True, 5, "no browser"))


@contextmanager
def peak_of(server):
    """Samples memory 20 times a second. Gives a list whose one item becomes the growth."""
    before, peak, done = memory(server), [0.0], threading.Event()

    def sample():
        while not done.wait(0.05):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], memory(server) - before)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield peak
    finally:
        done.set()
        sampler.join()


def images():
    for pause, vigil in ((0.01, False), (0.01, True), (0, False), (0, True)):
        code = IMAGES.format(count=3000, pause=pause)
        with running(vigil) as server:
            server.write_notebook("a.ipynb", code)
            kernel = server.kernel("a.ipynb")
            kernel.run("1")
            if vigil:
                server.events().open("a.ipynb")
            with peak_of(server) as peak:
                request = kernel.execute(code, "c0", page="page", path="a.ipynb")
                # Stock may drop the `idle`, with some of the images.
                kernel.answer_to(request, "execute_reply")
                seen = 0
                while seen < (seen := len(kernel.messages)):
                    time.sleep(3)
            count = len(kernel.received(request, "display_data"))
        load = f"3,000 images of 100 kB, {pause * 1000:.0f} ms apart, {name(vigil)}"
        print(f"{load}: peak +{peak[0]:.0f} MB; the client gets {count}", flush=True)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (log, bar, plots, images)}
    for part in sys.argv[1:] or parts:
        parts[part]()
