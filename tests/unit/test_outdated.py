"""Which names a cell reads and sets, and which outputs that makes outdated."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jupyterlab_vigil.server.analysis.comparison import side_by_side
from jupyterlab_vigil.server.analysis.names import names_in
from jupyterlab_vigil.server.analysis.outdated import Dataflow, Run


@pytest.mark.parametrize(
    ("code", "reads", "sets"),
    [
        ("a = b + 1", "b", "a"),
        ("a = 1\nprint(a)", "print", "a"),
        ("a = a + 1", "a", "a"),
        ("a += b", "a b", "a"),
        ("a.x, a[i] = b", "b a i", ""),
        ("del a", "", "a"),
        ("a: int", "", ""),
        ("for i in r: s = i", "r", "i s"),
        ("with f() as (a, b): a", "f", "a b"),
        ("[x + y for x in r if x]", "r y", ""),
        ("(n := m) + n", "m", "n"),
        ("import a.b, c as d\nfrom e import f, g as h", "", "a d f h"),
        ("try: a\nexcept E as e: e", "a E", "e"),
        ("match a:\n  case [b, *c]: b + c", "a", "b c"),
        ("def f(x, y=d): return x + z", "d", "f"),
        ("def f(x): return x + z\nf(1)", "z", "f"),
        ("def f(): return f() + z\nz = 1\nf()", "", "f z"),
        ("class A(B):\n  k = c\n  def m(self): return z", "B c", "A"),
        ("sorted(a, key=lambda x: x[k])", "sorted a k", ""),
        ("await f()", "f", ""),
        ("  a = b\n  c = a", "b", "a c"),
        ("%matplotlib inline\n!ls {folder} $other\na = b", "folder other b", "a"),
        ("files = !ls it's\nif x:\n    %cd ..", "x", "files"),
        ("%time a = f(b)\n%timeit -n 3 g(c)", "f b g c", "a"),
        ("!pip install \\\n  x\na = b", "b", "a"),
        ("a = (b\n% c)\ns = '''\n%time d = e\n'''", "b c", "a s"),
        ("np.sum?", "", ""),
        ("%%time\na = b", "b", "a"),
        ("%%capture out\na = b", "b", "a out"),
        ("%%timeit\na = b", "b", "_"),
        ("%%bash\na=b", "", ""),
        ("a = (b", "", ""),
        ("a = " + "-" * 50_000 + "b", "", ""),
    ],
    ids=lambda value: value[:30],
)
def test_the_names_of_a_cell(code, reads, sets):
    names = names_in(code)
    assert (list(names.reads), list(names.sets)) == (reads.split(), sets.split())


class Notebook:
    """Cells that are run by their index, with no kernel."""

    def __init__(self, *cells):
        self.cells, self.runs, self.shown, self.count = list(cells), [], {}, 0
        self.run_all()

    def run(self, index, code=None, job=None, is_done=True):
        self.cells[index] = code = code or self.cells[index]
        self.count += 1
        name = f"{index}:{len(self.runs)}"
        run = Run(name, job or name, "kernel", str(index), self.count, is_done, names_in(code))
        self.runs.append(run)
        self.shown[index] = name
        return self

    def run_all(self):
        job = f"job {len(self.runs)}"
        for index in range(len(self.cells)):
            self.run(index, job=job)
        return self

    def outdated(self, *edited):
        """By index, the name and the index of the cell that it came from."""
        shown = [self.shown[index] for index in sorted(self.shown)]
        found = Dataflow(self.runs).outdated(shown, [self.shown[index] for index in edited])
        return {
            shown.index(key): (each["name"], shown.index(each["by"])) for key, each in found.items()
        }


def test_a_change_reaches_down_a_chain_and_no_further():
    notebook = Notebook("a = 1", "b = f(a)", "other = 2", "print(b)", "print(other)")
    assert notebook.run(0, "a = 2").outdated() == {1: ("a", 0), 3: ("b", 1)}
    assert notebook.run(1).outdated() == {3: ("b", 1)}
    assert notebook.run(3).outdated() == {}


def test_a_name_that_is_used_again_further_down_is_another_thing():
    notebook = Notebook("x = f()", "print(x)", "x = g()", "print(x)")
    assert notebook.outdated() == {}
    assert notebook.run(2).outdated() == {3: ("x", 2)}
    assert notebook.run(3).run(0).outdated() == {1: ("x", 0)}


def test_a_cell_below_counts_once_a_name_has_come_from_it():
    notebook = Notebook("x = 1", "print(x)", "x = 2").run(1)
    assert notebook.run(2, "x = 3").outdated() == {1: ("x", 2)}


def test_the_same_constant_import_or_function_is_no_change():
    top = "import numpy as np\nrate = {}\nepochs = (5, -1)\ndef f(): return 1"
    notebook = Notebook(top.format(0.1), "np.e, epochs, f()", "print(rate)")
    assert notebook.run(0).outdated() == {}
    assert notebook.run(0, top.format(0.2)).outdated() == {2: ("rate", 0)}
    assert notebook.run(0, top.format(0.1)).outdated() == {}


def test_a_function_reads_its_names_where_it_is_called():
    notebook = Notebook("def f(): return g()\ndef g(): return rate", "rate = 1", "f()")
    assert notebook.run(1, "rate = 2").outdated() == {2: ("rate", 1)}


def test_an_edited_cell_outdates_the_readers_of_all_but_its_imports():
    notebook = Notebook("import os\na = 1", "os.sep", "b = a", "b")
    assert notebook.outdated(0) == {2: ("a", 0), 3: ("b", 2)}


def test_a_run_that_failed_has_set_only_the_constants_that_it_opens_with():
    notebook = Notebook("a = 1\nb = f()", "a", "b")
    assert notebook.run(0, "a = 2\nb = f()", is_done=False).outdated() == {1: ("a", 0)}


def test_a_cell_that_no_longer_sets_a_name_does_not_hide_the_one_above():
    notebook = Notebook("x = 1", "x = 2", "x").run(1, "pass").run(2)
    assert notebook.run(0, "x = 3").outdated() == {2: ("x", 0)}


def test_the_cells_that_a_run_depends_on():
    notebook = Notebook("a = 1", "other = 2", "b = a", "print(b)").run(0, "a = 2").run(2).run(3)
    upstream = Dataflow(notebook.runs).upstream
    assert upstream("3:3") == {"0:0": ["a"], "2:2": ["b"]}
    assert upstream("3:6") == {"0:4": ["a"], "2:5": ["b"]}


names = st.sampled_from("abcd")
statements = st.builds(
    str.format,
    st.sampled_from(["{} = f({})", "{} += {}", "print({}, {})", "def {}(): return {}", "{} = 1"]),
    names,
    names,
)
cells = st.lists(
    st.lists(statements, min_size=1, max_size=3).map("\n".join), min_size=1, max_size=8
)


@given(cells, st.lists(st.integers(0, 7), max_size=6))
def test_nothing_is_outdated_after_run_all_whatever_ran_before(cells, earlier):
    notebook = Notebook(*cells)
    assert notebook.outdated() == {}
    for index in earlier:
        notebook.run(index % len(cells))
    assert notebook.run_all().outdated() == {}


@given(*[st.lists(st.sampled_from(["a", "b", "c", " "]), max_size=8)] * 2)
def test_two_texts_side_by_side_are_both_whole(left, right):
    rows = side_by_side("\n".join(left), "\n".join(right))
    for side, lines in enumerate((left, right)):
        assert [row[side] for row in rows if row[side] is not None] == lines
