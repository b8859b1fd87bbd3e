"""A cell's children fare the same with Vigil and without: which of them live, and where they print.

Both servers run as a user who is not root. `VIGIL_SEEDS=20` plays that many seeds in place of one.
"""

import os
import random
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from support.server import Server, kill_all_of, processes_of
from support.waiting import until

SEEDS = range(int(os.environ.get("VIGIL_SEEDS", "1")))

#: `child.py NAME [SIGNAL…]` ignores those signals, and makes NAME.pid. Once there is a file
#: `speak`, it prints now and then, and makes NAME.spoke if it has survived that.
CHILD = """
import os, signal, sys, time
name, *ignored = sys.argv[1:]
signal.signal(signal.SIGINT, signal.SIG_DFL)
for each in ignored:
    signal.signal(getattr(signal, each), signal.SIG_IGN)
with open(f"{name}.new", "w") as file:
    file.write(str(os.getpid()))
os.rename(f"{name}.new", f"{name}.pid")
while not os.path.exists("speak"):
    time.sleep(0.05)
for _ in range(3):
    os.write(1, f"<{name} out>".encode())
    os.write(2, f"<{name} err>".encode())
    time.sleep(0.05)
open(f"{name}.spoke", "w").close()
time.sleep(300)
"""
SETUP = """
import multiprocessing, os, subprocess, sys, time
from subprocess import DEVNULL, Popen
def child(*words): return [sys.executable, "-S", "child.py", *words]
QUIET = dict(stdout=DEVNULL, stderr=DEVNULL)
OWN = dict(stdout=sys.stdout, stderr=sys.stderr)
"""
CHILDREN = {
    "plain": "Popen(child('plain'), **QUIET)",
    "deaf": "Popen(child('deaf', 'SIGINT'), **QUIET)",
    "detached": "Popen(child('detached'), start_new_session=True, **QUIET)",
    "inheriting": "Popen(child('inheriting'), start_new_session=True)",
    "printing": "Popen(child('printing'), start_new_session=True, **OWN)",
    "background": "Popen(' '.join(child('background')) + ' &', shell=True, stdout=sys.stdout,"
    " stderr=DEVNULL, start_new_session=True)",
    "orphan": "os.system(' '.join(child('orphan', 'SIGINT')) + ' > /dev/null 2>&1 &')",
    "forked": "multiprocessing.Process(target=os.execv, args=(sys.executable, child('forked')))"
    ".start()",
}
JOBLIB = "import joblib; joblib.Parallel(2)(joblib.delayed(time.sleep)(0.2) for _ in range(4))"


def side_by_side(work, pair):
    with ThreadPoolExecutor() as pool:
        return list(pool.map(work, pair))


def start_pair(folder):
    """Stock, then Vigil."""
    options = ["--KernelRestarter.time_to_dead=0.2"]
    return side_by_side(
        lambda vigil: Server(folder / str(vigil), *options, user=True, vigil=vigil), [False, True]
    )


def end_pair(pair):
    for server in pair:
        server.close_clients()
        server.kill()
        kill_all_of(server.home)


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    pair = start_pair(tmp_path_factory.mktemp("pair"))
    yield pair
    end_pair(pair)


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def command_of(process):
    with suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


class Scene:
    """A kernel in a folder of its own, with children of every kind in a seeded order."""

    def __init__(self, server, name, seed):
        self.server, self.folder = server, server.root / name
        server.write_notebook(f"{name}/a.ipynb")
        (self.folder / "child.py").write_text(CHILD)
        self.kernel = server.kernel(f"{name}/a.ipynb")
        self.process = psutil.Process(int(self.kernel.run(f"{SETUP}print(os.getpid())")))
        cells = [*CHILDREN.values(), JOBLIB]
        for code in random.Random(seed).sample(cells, len(cells)):
            self.kernel.run(code)
        self.children = {name: self._child(name) for name in CHILDREN}
        self.workers = [each for each in self.process.children() if "joblib" in command_of(each)]
        assert len(self.workers) >= 2
        self.log_start = len(server.log)

    def _child(self, name):
        until((file := self.folder / f"{name}.pid").exists, f"{name} to start")
        return psutil.Process(int(file.read_text()))

    def sleep(self):
        request = self.kernel.execute("print('asleep', flush=True); time.sleep(300)")
        self.kernel.printed(request, "asleep")
        return request

    def await_next_kernel(self):
        def has_one():
            others = (each for each in processes_of(self.server.home) if each != self.process)
            return any(f"kernel-{self.kernel.id}" in command_of(each) for each in others)

        until(lambda: not is_alive(self.process) and has_one(), "the next kernel")

    def fates(self):
        """Lets the children that are left print, and returns what became of each."""
        (self.folder / "speak").touch()
        fates = {}
        for name, child in self.children.items():
            spoke = self.folder / f"{name}.spoke"
            until(lambda child=child, spoke=spoke: spoke.exists() or not is_alive(child), name)
            fates[name] = spoke.exists()
        return fates

    def logged(self):
        return sorted(re.findall(r"<\w+ \w+>", self.server.log[self.log_start :]))

    def close(self):
        for each in [*self.children.values(), *self.workers]:
            with suppress(psutil.Error):
                each.kill()


def die(scene):
    scene.process.kill()
    scene.await_next_kernel()


def restart(scene):
    scene.server.request("POST", f"api/kernels/{scene.kernel.id}/restart", {})


def shut_down(scene):
    scene.sleep()
    scene.server.request("DELETE", f"api/kernels/{scene.kernel.id}")


def interrupt(scene):
    request = scene.sleep()
    scene.server.request("POST", f"api/kernels/{scene.kernel.id}/interrupt", {})
    scene.kernel.reply(request)


def stop_server(scene):
    scene.server.crash(signal.SIGTERM)


def others_of(scene):
    """The processes that are left beside the server, the children and any kernel."""
    names = []
    for process in set(processes_of(scene.server.home)) - set(scene.children.values()):
        command = command_of(process)
        is_kernel = f"kernel-{scene.kernel.id}" in command
        # Under Yama, each kernel has one. It ends with its kernel, as `test_lines.py` shows.
        is_kernel |= "vigil-reader" in command
        if command and process.pid != scene.server.process.pid and not is_kernel:
            names.append(re.sub(r"^\S*python\S* (-\w )*|[ (].*", "", command))
    return sorted(names)


def compare_endings(pair, ending, seed):
    name = f"{ending.__name__}-{seed}"
    stock, vigil = scenes = side_by_side(lambda server: Scene(server, name, seed), pair)
    try:
        side_by_side(ending, scenes)
        expected, fates = side_by_side(Scene.fates, scenes)
        assert fates == expected
        assert fates["detached"] and fates["printing"] and fates["background"]
        assert not fates["plain"]
        # Vigil may add a keeper while there is a kernel, and carry a survivor's stderr.
        has_kernel = ending not in (shut_down, stop_server)
        allowed = ["jupyterlab_vigil.keeper"] * has_kernel + ["cat"] * (ending is not interrupt)

        def have_settled():
            same_tree = others_of(vigil) == sorted(others_of(stock) + allowed)
            return same_tree and vigil.logged() == stock.logged()

        give_up_at = time.monotonic() + 30
        until(lambda: have_settled() or time.monotonic() > give_up_at)
        assert others_of(vigil) == sorted(others_of(stock) + allowed)
        assert vigil.logged() == stock.logged()
        assert "<printing err>" in vigil.logged()
    finally:
        for scene in scenes:
            scene.close()
            if scene.server.process.poll() is None:
                scene.server.close_clients()
                scene.server.shut_down_kernels()
    until(lambda: others_of(vigil) == others_of(stock) == [], "all else to end with the children")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "ending",
    [
        die,
        restart,
        *(pytest.param(each, marks=pytest.mark.long) for each in (shut_down, interrupt)),
    ],
)
def test_the_same_children_outlive_a_kernel(servers, ending, seed):
    compare_endings(servers, ending, seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_children_outlive_the_server(tmp_path, seed):
    pair = start_pair(tmp_path)
    try:
        compare_endings(pair, stop_server, seed)
    finally:
        end_pair(pair)


#: What C programs say as they abort, which must be passed on like any other text.
WORDS = ["AssertionError: download failed", "terminate called", "free(): invalid", "fine"]
#: Each writes `text` to the descriptor `fd`.
WRITERS = [
    "os.write({fd}, b'{text}\\n')",
    "os.system('echo \"{text}\" >&{fd}')",
    "subprocess.run(['sh', '-c', 'echo \"{text}\" >&{fd}'])",
    "subprocess.run(['sh', '-c', 'echo \"{text}\" >&{fd}'], **OWN)",
    "subprocess.run([sys.executable, '-S', '-c', 'assert 0, \"{text}\"'])",
    "p = multiprocessing.Process(target=os.write, args=({fd}, b'{text}\\n')); p.start(); p.join()",
    '!echo "{text}" >&{fd}',
]
#: In stock, a cell that ends the moment its child has written may lose the text to the next.
#: So each waits until ipykernel's own readers have taken it, and no longer.
PASSED_ON = """
import re, threading
def passed_on():
    def look():
        ids = [stream.watch_fd_thread.native_id for stream in (sys.stdout, sys.stderr)]
        text = "".join(open(f"/proc/self/task/{each}/status").read() for each in ids)
        return re.findall(r"(?:State|ctxt_switches):.*", text)
    while True:
        before, _, after = look(), time.sleep(0.02), look()
        if before == after and not re.search("running|disk", str(after)): return
"""


@pytest.mark.parametrize("seed", SEEDS)
def test_each_line_of_a_child_lands_in_the_same_place(servers, seed):
    rng = random.Random(seed)
    lines = [(writer, fd) for writer in WRITERS for fd in (1, 2)]
    cells = [
        writer.format(fd=fd, text=f"{rng.choice(WORDS)} [line {seed}.{n}]") + "\npassed_on()"
        for n, (writer, fd) in enumerate(rng.sample(lines, len(lines)))
    ]

    def play(server):
        kernel = server.kernel()
        threads = kernel.run(
            f"{SETUP}{PASSED_ON}print(sorted(t.name for t in threading.enumerate()))"
        )
        requests = [kernel.execute(code) for code in cells]
        kernel.reply(requests[-1])
        places = {
            (line, f"cell {n}", name)
            for n, request in enumerate(requests)
            for name in ("stdout", "stderr")
            for line in re.findall(
                r"\[line [\d.]+\]",
                "".join(c["text"] for c in kernel.received(request, "stream") if c["name"] == name),
            )
        }
        server.close_clients()
        server.shut_down_kernels()
        return threads, places, sorted(re.findall(rf"\[line {seed}\.\d+\]", server.log))

    stock, vigil = side_by_side(play, servers)
    assert vigil == stock
    assert len(stock[1]) >= len(cells) - 2


def test_nothing_of_vigils_is_left_in_a_forked_child(servers):
    code = """
import ctypes, faulthandler, os
if (pid := os.fork()) == 0:
    fds = [os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd")]
    has_more = faulthandler.is_enabled() or "vigil-crash" in str(fds)
    os.closerange(3, 1000)
    files = [open(f"data-{n}", "w") for n in range(100)]
    has_more or ctypes.string_at(0)
    os._exit(0)
print(os.WTERMSIG(os.waitpid(pid, 0)[1]), sum(os.path.getsize(f"data-{n}") for n in range(100)))
"""
    for server in servers:
        assert server.kernel().run(code) == f"{signal.SIGSEGV:d} 0\n"
        server.close_clients()
        server.shut_down_kernels()
