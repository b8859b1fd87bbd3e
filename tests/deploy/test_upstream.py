"""jupyter_server's own tests of kernels and sessions, from its sdist, with Vigil and without."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from support.server import PYTHON

SUITES = ("tests/services/kernels", "tests/services/sessions")


@pytest.fixture
def source(tmp_path):
    asked = "import jupyter_server; print(jupyter_server.__version__)"
    version = subprocess.check_output([PYTHON, "-c", asked], text=True).strip()
    download = ["pip", "download", "-q", "--no-deps", "--no-binary=jupyter_server"]
    subprocess.run(
        [sys.executable, "-m", *download, f"jupyter_server=={version}"], cwd=tmp_path, check=True
    )
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / f"jupyter_server-{version}"


@pytest.mark.timeout(3600)
def test_they_pass_as_without_vigil_and_leave_no_more_open(source):
    def run(vigil):
        report = source / f"report-{vigil}.json"
        env = {
            **os.environ,
            "PATH": f"{Path(PYTHON).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(Path(__file__).with_name("upstream")),
            "OBSERVER_VIGIL": vigil,
            "OBSERVER_REPORT": str(report),
        }
        options = ["-q", "-p", "observer", "--color=no", f"--basetemp={source / vigil}"]
        with report.with_suffix(".log").open("w") as log:
            command = [Path(PYTHON).with_name("pytest"), *options, *SUITES]
            subprocess.run(command, cwd=source, env=env, stdout=log, stderr=log)
        print(report.with_suffix(".log").read_text().splitlines()[-1])
        return json.loads(report.read_text())

    # One after the other: some of them give a kernel only a second to start.
    stock, vigil = run("0"), run("1")

    def column(results, key):
        return {name: result[key] for name, result in results.items()}

    assert not any(column(stock, "vigil").values())
    assert sum(column(vigil, "vigil").values()) > 50
    assert column(vigil, "outcomes") == column(stock, "outcomes"), f"See the logs in {source}"
    for key in ("zmq", "listening"):
        assert [name for name in stock if vigil[name][key] > stock[name][key]] == [], key
