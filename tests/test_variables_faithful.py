"""Variables come back as they were, and whatever cannot is named."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from support.variables import Session
from test_other_environments import PYTHONS, spec_for

PLAIN = """
import dataclasses, enum, functools, os, random, sys, xml.dom.minidom
os.makedirs("sub", exist_ok=True); os.chdir("sub"); sys.path.insert(0, "mine")
rate = 2
def scaled(x, by=1): return x * rate * by
@functools.lru_cache(None)
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
def counter():
    n = 0
    def up():
        nonlocal n
        n += 1
    return up, lambda: n
up, read = counter(); up()
class Base:
    def size(self): return rate
@dataclasses.dataclass
class Point(Base):
    x: int
    def size(self): return super().size() + self.x
class Color(enum.Enum):
    RED = 1
rows = [Point(1)]; table = {"rows": rows, "color": Color.RED}; first = rows[0]; rows.append(rows)
random.seed(1); expected = random.random(); random.seed(1)
"""
PLAIN_HOLDS = """
assert table["rows"] is rows is rows[1] and first is rows[0] and table["color"] is Color.RED
assert isinstance(first, Point) and isinstance(first, Base) and first == Point(1)
rate = 10
assert (scaled(2), first.size(), fib(30)) == (20, 11, 832040)
up(); assert read() == 2
assert random.random() == expected and xml.dom.minidom.parseString("<a/>")
assert os.path.basename(os.getcwd()) == "sub" and sys.path[0] == "mine"
"""


@pytest.mark.parametrize("python", PYTHONS or [None], ids=lambda it: it and Path(it).parts[-3])
def test_objects_code_and_surroundings_return_in_a_kernel_without_vigil(server, path, python):
    session = Session(server, path, spec_for(server, python))
    session.run(PLAIN)
    assert session.come_back() == {}
    session.run(PLAIN_HOLDS)


@pytest.mark.long
def test_arrays_keep_their_views_and_frames_their_own_memory(server, path):
    session = Session(server, path)
    session.run("""
import numpy as np, pandas as pd
big = np.arange(3_000_000.0).reshape(1000, 3000); column = big[:, 5]; flipped = big[::-1].T
frozen = np.ones(3); frozen.flags.writeable = False
frame = pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}); copy = frame.copy(); part = frame[["a"]]
np.random.seed(1); expected = np.random.rand(); np.random.seed(1)
generator = np.random.default_rng(1); generator.random()
""")
    assert session.come_back() == {}
    session.run("""
column[0] = -1
assert big[0, 5] == flipped[5, -1] == -1 and big[-1, -1] == 2_999_999 and not frozen.flags.writeable
frame.loc[0, "a"] = 9
assert (frame.a[0], copy.a[0], part.a[0]) == (9, 1, 1)
assert np.random.rand() == expected and generator.random() == np.random.default_rng(1).random(2)[1]
""")
    chunks = session.folder() / "chunks"
    session.save()
    before = set(chunks.iterdir())
    session.run("big[0, 0] = 1")
    session.save()
    new = set(chunks.iterdir()) - before
    assert 2**23 <= sum(each.stat().st_size for each in new) < 2**23 + 2**20
    assert len(list(chunks.iterdir())) == len(before)


@pytest.mark.long
def test_plots_look_as_before_even_if_the_first_is_in_a_style_of_its_own(server, path):
    def picture():
        request = session.kernel.execute("with plt.rc_context({'grid.alpha': 0}): plt.plot([1, 2])")
        session.kernel.reply(request)
        return [each["data"] for each in session.kernel.received(request, "display_data")]

    session = Session(server, path)
    session.run("import matplotlib.pyplot as plt; plt.plot(); plt.rc('figure', figsize=(2, 1))")
    before = picture()
    assert session.come_back() == {}
    assert picture() == before != []


@pytest.mark.long
def test_what_cannot_come_back_is_named_with_its_cell_and_spoils_nothing(server, path):
    session = Session(server, path)
    (server.root / "going.py").write_text("class Thing: pass")
    session.run("import going, logging, sqlite3, threading\nshared = [1]")
    session.run("# Outputs\nlog = open('log.txt', 'w'); log.write('kept'); log.flush()")
    session.run("""
numbers, database, lock = (n for n in shared), sqlite3.connect(":memory:"), threading.Lock()
holder, gone = {"shared": shared, "lock": lock}, [going.Thing(), shared]
class Reopens:
    def __reduce__(self): return open, ("log.txt", "w")
reopens = Reopens()
""")
    session.save()
    (server.root / "going.py").unlink()
    session.kill()
    assert session.restore() == {
        "log": "it holds a file",
        "numbers": "it holds a generator",
        "database": "it holds a connection",
        "lock": "cannot pickle '_thread.lock'",
        "holder": "cannot pickle '_thread.lock'",
        "going": "No module named 'going'",
        "gone": "No module named 'going'",
        "reopens": "it would open a file for writing",
    }
    cell = session.outcome()["missing"][0]["cell"]
    assert cell == {"cell_id": "c2", "execution_count": 2, "title": "# Outputs"}
    assert session.run("print(shared)") == "[1]\n"
    assert (server.root / "log.txt").read_text() == "kept"


@pytest.mark.long
def test_damaged_data_costs_only_its_variable(server, path):
    session = Session(server, path)
    session.run("import os\nlarge, small = os.urandom(10**6), 1")
    session.save()
    chunk = max((session.folder() / "chunks").iterdir(), key=lambda each: each.stat().st_size)
    chunk.write_bytes(chunk.read_bytes()[:-1000] + bytes(1000))
    session.kill()
    assert session.restore() == {"large": "its saved data is damaged"}
    assert session.run("print(small)") == "1\n"


def test_a_snapshot_of_format_1_opens(server, path):
    session = Session(server, path)
    folder = server.home / "data" / "vigil" / "variables" / ("f" * 16)
    folder.parent.mkdir(0o700, exist_ok=True)
    shutil.copytree(Path(__file__).with_name("released") / "variables-1", folder)
    folder.chmod(0o700)
    owner = json.loads((folder / "owner.json").read_text())
    (folder / "owner.json").write_text(json.dumps({**owner, "path": str(server.root / path)}))
    made_by = json.loads((folder / "snapshot.json").read_text())["python"]
    missing = session.restore()
    session.run("""
assert table["rows"] is rows == [1, "ü", None] and random.random() == 0.13436424411240122
column[1] = -1; assert grid[1, 1] == -1 and grid.sum() == 499_500 - 12
""")
    assert missing.pop("log") == "it holds a file"
    if tuple(made_by) == sys.version_info[:2]:
        session.run("rate = 5; assert (scaled(2), double(2), point.size()) == (10, 4, 6)")
        session.run("assert isinstance(point, Point)")
        assert not missing
    else:
        assert set(missing) == {"scaled", "double", "Point", "point"}
        assert set(missing.values()) == {"it holds code from Python {}.{}".format(*made_by)}
