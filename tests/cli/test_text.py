"""The command's rules that need no server."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jupyterlab_vigil.cli.errors import CommandError
from jupyterlab_vigil.cli.screen.tail import LineLimiter
from jupyterlab_vigil.cli.selection import select_cells
from jupyterlab_vigil.core.plaintext import plain
from jupyterlab_vigil.core.tables import table

CELLS = [
    {"cell_type": "markdown", "id": "intro", "metadata": {}},
    {"cell_type": "code", "id": "load", "metadata": {"tags": ["setup"]}},
    {"cell_type": "code", "id": "12345678", "metadata": {"tags": ["setup", "load"]}},
    {"cell_type": "code", "metadata": {}},
]


@pytest.mark.parametrize(
    ("choice", "indices"),
    [
        ("1:3", [1, 2]),
        (":2", [1]),
        (" 2 : ", [2, 3]),
        ("3, 1,1", [1, 3]),
        ("-1", [3]),
        ("0:99", [1, 2, 3]),
        ("load", [1]),
        ("tag:load", [2]),
        ("setup", [1, 2]),
        ("12345678", [2]),
    ],
)
def test_choosing_cells(choice, indices):
    assert select_cells(CELLS, [choice]) == indices


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("4", "no cell 4: the notebook has 4 cells"),
        ("3:1", "holds no cell"),
        ("1-3", "a range is written 2:5"),
        ("absent", "id or tag 'absent'"),
        ("intro", "No code cell"),
        ("", "No code cell"),
    ],
)
def test_bad_choices(choice, cause):
    with pytest.raises(CommandError, match=cause):
        select_cells(CELLS, [choice])


def test_plain_text_keeps_the_words():
    assert plain("\x1b[31mred\x1b[0m\x1b]0;title\x07\t1%\r2%\r\nné\x07\n") == "2%\nné\n"


@settings(derandomize=True, database=None)
@given(st.text("\x1b\x9b\x07\r\x08[]0;m\\a\u202e\n"))
def test_no_control_character_survives(text):
    assert not re.search("[\x1b\x9b\x07\r\x08\u202e]", plain(text))


def test_tables_line_up_with_wide_characters():
    assert table(("A", "B"), [("日本", None), ("x\ny", 1)]) == "A     B\n日本  -\nx y   1"


def test_a_throttle_accounts_for_every_line():
    limiter, shown = LineLimiter(), []
    for batch in range(50):
        text = "".join(f"{batch * 100 + n}\n" for n in range(100))
        shown += limiter.admit(text, last=batch == 49)
    gaps = [int(re.sub(r"\D", "", line)) for line in shown if "left out" in line]
    assert (shown[0], shown[-1]) == ("0", "4999")
    assert len(shown) < 100
    assert len(shown) - len(gaps) + sum(gaps) == 5000
