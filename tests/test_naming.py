"""The command names jobs by the same rules as the page."""

import json
import re
from pathlib import Path

import pytest

from jupyterlab_vigil.core.naming import describe_variant, shown_path

VECTORS = json.loads((Path(__file__).parent.parent / "vectors/names.json").read_text("utf-8"))


@pytest.mark.parametrize(("path", "shown"), VECTORS["paths"])
def test_a_path_is_shown(path, shown):
    assert shown_path(path) == shown


@pytest.mark.parametrize("case", VECTORS["parameters"], ids=lambda case: case["about"])
def test_parameters_that_differ_come_first(case):
    job = {"path": "a.ipynb", "parameters": case["own"]}
    others = [{"path": path, "parameters": values} for path, values in case["others"]]
    assert re.findall(r"(\w+)=", describe_variant(job, [job, *others])) == case["order"]
