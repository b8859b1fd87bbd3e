"""Scripts in the percent format, both ways against Jupytext."""

import codecs
import subprocess
import sys

import pytest

from jupyterlab_vigil.cli.errors import CommandError
from jupyterlab_vigil.cli.scripts import load_script, write_script
from jupyterlab_vigil.cli.scripts.reader import read_script

PYTHON = {"display_name": "Python 3", "language": "python", "name": "python3"}
R = {"display_name": "R", "language": "R", "name": "ir"}
SPECS = {"default": "python3", "kernelspecs": {"ir": {"spec": R}, "python3": {"spec": PYTHON}}}

SOURCES = [
    "import os\n\n\ndef f():\n    return 'café'",
    "%matplotlib inline\n!ls -l\nfiles = !ls\nif True:\n    %time f()",
    "# %time is only mentioned\n# rm the old files later\nls\nf?",
    "%%time\nf()",
    "%%bash -e\necho $HOME\n\nexit 0",
    "!echo one \\\n  two",
    'text = """\n# %%\n%not a magic\n"""',
    "x = 5 % 3  # it's fine\ny = '\"\"\"'",
    "",
    "1",
]


@pytest.fixture(scope="module")
def jupytext(request):
    """Kept out of the environment, where it would swap every server's contents manager."""
    folder = request.config.cache.mkdir("jupytext")
    if not (folder / "jupytext").exists():
        install = ["install", "-q", "--no-deps", "--target", folder, "jupytext", "mdit-py-plugins"]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        import jupytext

        yield jupytext


def contents(notebook):
    return [
        (cell["cell_type"], cell["source"], cell["metadata"].get("tags"))
        for cell in notebook["cells"]
    ]


def cells_of(sources):
    return [{"cell_type": "code", "source": source} for source in sources]


def code(*sources):
    return [("code", source, None) for source in sources]


def test_what_is_written_reads_back():
    script = write_script(cells_of(SOURCES), PYTHON)
    assert contents(read_script(script, "python")) == code(*SOURCES)


@pytest.mark.parametrize(
    ("language", "ending", "sources"),
    [
        ("python", "py", SOURCES),
        ("R", "R", ["x <- 1 # one", "x %in% 1:3"]),
        ("C++17", "cpp", ["int x = 1;", "// two\nx"]),
        ("OCaml", "ml", ["let x = 1", "x"]),
        ("rust", "rs", [":vars", "let x = 1;"]),
        ("matlab", "m", ["x = 1", "% two\nx"]),
    ],
)
def test_jupytext_reads_ours(jupytext, language, ending, sources):
    kernelspec = {"display_name": "K: 1", "language": language, "name": "k"}
    notebook = jupytext.reads(write_script(cells_of(sources), kernelspec), f"{ending}:percent")
    assert contents(notebook) == code(*sources)
    assert notebook.metadata.kernelspec == kernelspec


def test_we_read_jupytexts(jupytext):
    from nbformat import v4

    cells = [
        v4.new_markdown_cell("# Title\n\nIt's *text*.\n\n```mermaid\n%% remark\n```"),
        *map(v4.new_code_cell, SOURCES),
        v4.new_raw_cell("raw\ntext"),
        v4.new_code_cell("n = 1", metadata={"tags": ["parameters", "a b"], "title": "Set up"}),
    ]
    notebook = v4.new_notebook(cells=cells, metadata={"kernelspec": PYTHON})
    notebook.metadata["jupytext"] = {"formats": "ipynb,py:percent"}
    read = read_script(jupytext.writes(notebook, "py:percent"), "python")
    assert contents(read) == contents(notebook)
    assert read["metadata"]["kernelspec"] == PYTHON


def test_a_script_from_an_editor():
    text = 'import os\n#%% First\n# rm old files\nx = 1\n# %% [md]\n"""\nWords\n"""\n# In[3]:\nx\n'
    assert contents(read_script(text, "python")) == [
        *code("import os", "# rm old files\nx = 1"),
        ("markdown", "Words", None),
        *code("x"),
    ]


@pytest.mark.parametrize("form", ["md", "md:myst"])
def test_we_read_jupytexts_markdown(jupytext, tmp_path, form):
    from nbformat import v4

    cells = [
        v4.new_markdown_cell("# Title\n\n```python\nnot_run()\n```"),
        v4.new_markdown_cell("Two\n\n\nblank lines"),
        *map(v4.new_code_cell, [*SOURCES[:7], "fence = '''\n```\n'''"]),
        v4.new_raw_cell("raw\ntext"),
        v4.new_code_cell("n = 1", metadata={"tags": ["parameters"], "vigil": {"timeout": "1s"}}),
    ]
    notebook = v4.new_notebook(cells=cells, metadata={"kernelspec": PYTHON})
    (tmp_path / "a.md").write_text(jupytext.writes(notebook, form))
    read = load_script(tmp_path / "a.md", SPECS, None)
    assert contents(read) == contents(notebook)
    assert read["cells"][-1]["metadata"]["vigil"] == {"timeout": "1s"}


@pytest.mark.parametrize(
    "text",
    [
        "# %% tags=['skip-execution']\n1\n",
        "# %% A title tags = [\"x\", \"y=z\"] vigil={'timeout': '1s'}\n1\n",
        "# ---\n# Words: about: it.\n#\n# jupyter:\n#   a: 1\n# ---\n\n# %%\n# %time 1\n",
        '# %% tags=["active-ipynb"]\n# x = 1\n\n# %% tags=["active-py"]\ny = 2\n',
    ],
)
def test_options_and_headers_as_jupytext_reads_them(jupytext, text):
    ours, theirs = read_script(text, "python"), jupytext.reads(text, "py:percent")
    assert contents(ours) == contents(theirs)
    assert ours["cells"][0]["metadata"].get("vigil") == theirs.cells[0].metadata.get("vigil")


def test_comments_that_look_like_magics():
    assert contents(read_script("# !rm -r cache\n1\n", "python")) == code("# !rm -r cache\n1")
    assert contents(read_script("#%%Load\n1\n#%%\n#%%time\n2\n", "python")) == code(
        "1", "%%time\n2"
    )


TEXT = "# %%\nprint('café')\n\n# %% [markdown]\n# naïve\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        f"#!/usr/bin/env python\n# -*- coding: latin-1 -*-\n{TEXT}".encode("latin-1"),
    ],
    ids=["clean", "BOM", "CRLF", "CR", "declared"],
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "a.py").write_bytes(data)
    notebook = load_script(tmp_path / "a.py", SPECS, None)
    assert contents(notebook) == [*code("print('café')"), ("markdown", "naïve", None)]


def test_only_python_source_declares_an_encoding(tmp_path):
    title = "# Positional encoding: sinusoidal"
    (tmp_path / "a.md").write_text(f"{title}\n\n```{{code-cell}}\n'Zürich'\n```\n", "utf-8")
    read = contents(load_script(tmp_path / "a.md", SPECS, None))
    assert read == [("markdown", title, None), *code("'Zürich'")]
    script = "# input encoding: latin-1\n'Zürich'"
    (tmp_path / "a.R").write_text(script, "utf-8")
    assert contents(load_script(tmp_path / "a.R", SPECS, None)) == code(script)


def test_the_ending_chooses_the_kernel(tmp_path):
    (tmp_path / "a.R").write_text("1")
    assert load_script(tmp_path / "a.R", SPECS, None)["metadata"]["kernelspec"] == R


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        (
            "a.py",
            TEXT.encode("cp1252"),
            "invalid or missing encoding declaration.*Save it as UTF-8",
        ),
        ("a.R", TEXT.encode("cp1252"), "can't decode byte 0xe9.*Save it as UTF-8"),
        ("a.py", TEXT.encode("utf-16"), "Save it as UTF-8"),
        ("a.py", b"# coding: klingon\n", "unknown encoding.*klingon"),
        ("a.py", "x = 1".encode("utf-16-le"), "Save it as UTF-8"),
        ("a.py", b"# ---\n# jupyter:\n#   a: [\n# ---\n", "header is not valid"),
        ("a.md", b"```sh\nrm -r cache\n```\n", "is no notebook"),
        ("a.csv", b"1,2", "neither a notebook"),
        ("a.jl", b"1", "No kernel for julia"),
    ],
)
def test_bad_scripts_name_the_cause(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(CommandError, match=cause):
        load_script(tmp_path / name, SPECS, None)
