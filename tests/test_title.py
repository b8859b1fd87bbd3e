"""What a cell is called, on the vectors that the page passes too."""

import json
from pathlib import Path

import pytest

from jupyterlab_vigil.core.title import title_of

VECTORS = json.loads((Path(__file__).parent.parent / "vectors/titles.json").read_text("utf-8"))


@pytest.mark.parametrize(("code", "title"), VECTORS["cases"])
def test_title(code, title):
    assert title_of(code) == title
