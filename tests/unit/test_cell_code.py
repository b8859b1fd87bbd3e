"""Pins how ipykernel names a cell's file, and how IPython renumbers its lines."""

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st
from ipykernel.compiler import get_file_name
from IPython.core.inputtransformer2 import TransformerManager

from jupyterlab_vigil.server.monitor.stacks.cell_code import CellCode

PIECES = [
    "",
    "  ",
    "x = 1",
    "!ls \\\n -l",
    "files = !ls \\\n -l \\\n -a",
    "%time x",
    "x = 1 + \\\n 2",
    'text = """\n!no \\\ncommand"""',
    "x?",
]


@given(st.text())
def test_the_file_name_is_ipykernel_s(code):
    assert CellCode(code).file_name == Path(get_file_name(code)).name


@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_lines_map_back_to_the_source(pieces):
    code = "\n".join([*pieces, "target()"])
    compiled = TransformerManager().transform_cell(code).splitlines().index("target()") + 1
    assert CellCode(code).source_line(compiled) == code.count("\n") + 1
