"""Cells are judged as this environment's Python and IPython would."""

import platform

import IPython

from jupyterlab_vigil.server.analysis.syntax import syntax_errors

INFO = {
    "implementation_version": IPython.__version__,
    "language_info": {"version": platform.python_version()},
}
FINE = [
    "await f()\nasync for x in y: pass",
    "%matplotlib inline\nfiles = !ls it's\nif x:\n    !echo (",
    "!pip install \\\n  numpy",
    "np.sum?",
    "pip install numpy",
    "ls -l",
    "  x = 1\n  y = 2",
    ">>> x = 1\n>>> y = (2 +\n... 3)",
    "x = 1\nglobal x",
    "x = 1\nfrom __future__ import annotations",
    "%%bash\necho (",
    "%%timeit\nreturn",
    "'\\d'",
    "x = 1\r\ny = 2\r\n",
    "\0",
]
BROKEN = {
    "model.fit(x, y": 1,
    "\n\nx = 1\ny = [1,\nz = 3": 4,
    "print 'a'": 1,
    "x = 1 +": 1,
    "!ls \\\n -l\nfor x in y\n  pass": 3,
    "if x:\n        a\n    b": 3,
    "x = 1\nreturn x": 2,
    "%%time\nx = 1\nx = = 2": 3,
    "%%timeout 5s\n%%capture\nx = )": 3,
}


def test_only_what_cannot_compile_is_found_each_with_its_line():
    errors = syntax_errors([*FINE, *BROKEN], None, INFO)
    lines = [error and error["line"] for error in errors]
    assert dict(zip([*FINE, *BROKEN], lines, strict=True)) == {**dict.fromkeys(FINE), **BROKEN}
    assert errors[len(FINE)]["message"] == "'(' was never closed"


def test_nothing_is_said_for_a_kernel_with_another_python():
    other = {**INFO, "language_info": {"version": "3.1.0"}}
    assert syntax_errors(["x = ("], None, other) == [None]
