"""A parameter's value arrives as it was given, in each language."""

import os
import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.core.inputtransformer2 import TransformerManager

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.server.headless.literals import assignment

texts = st.text(
    st.sampled_from("'\"`$\\!%?(){};# \n\r\t\x01\x7f\u2028~*aé😀")
    | st.characters(codec="utf-8", min_codepoint=1)
)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | texts,
    lambda inner: st.lists(inner) | st.dictionaries(texts, inner),
    max_leaves=8,
)


@given(values)
def test_python(value):
    names = {}
    exec(TransformerManager().transform_cell(assignment("python", "x", value)), names)
    assert repr(names["x"]) == repr(value)


def printed(*command, script):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    env = {**os.environ, "LC_ALL": "C.UTF-8"}
    return subprocess.run(command, input=script.encode(), capture_output=True, env=env).stdout


@settings(max_examples=20)
@given(st.lists(texts, min_size=1), texts.filter(bool))
def test_bash(items, key):
    lines = [assignment("bash", "x", items), assignment("bash", "y", {key: items[0]})]
    script = "\n".join([*lines, """printf '%s\\0' "${x[@]}" "${!y[@]}" "${y[@]}" """])
    assert printed("bash", script=script).decode().split("\0")[:-1] == [*items, key, items[0]]


@settings(max_examples=10)
@given(st.lists(texts, min_size=1))
def test_r(items):
    script = assignment("R", "x", items) + "\nfor (each in x) cat(utf8ToInt(each), '\\n')\n"
    lines = printed("R", "--slave", script=script).decode().splitlines()
    assert ["".join(chr(int(n)) for n in line.split()) for line in lines] == items


def test_r_has_its_own_words():
    value = {"a b": [None, True, float("-inf"), 2]}
    assert assignment("R", "_my.x", value) == 'my.x = list("a b" = list(NULL, TRUE, -Inf, 2))'


@pytest.mark.parametrize(
    ("language", "name", "value", "cause"),
    [
        ("python", "class", 1, "not a variable's name"),
        ("bash", "a-b", 1, "not a variable's name"),
        ("R", "x <- 1; y", 1, "not a variable's name"),
        ("bash", "x", [[1]], "one list or mapping in another"),
        ("bash", "x", "\0", "a character"),
        ("julia", "x", 1, "Python, R and bash"),
    ],
)
def test_refusals(language, name, value, cause):
    with pytest.raises(Refusal, match=cause):
        assignment(language, name, value)
