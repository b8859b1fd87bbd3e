"""`npm test` in the fresh clone that VIGIL_CLONE names, as a user who is not root."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.user import as_user, give


@pytest.mark.timeout(2 * 3600)
def test_the_main_suite_passes(tmp_path):
    clone = Path(os.environ["VIGIL_CLONE"])
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.lower().startswith(
            ("vigil_venv", "vigil_lane", "pytest_", "npm_", "xdg_", "virtual_env")
        )
    }
    # pytest names its temporary folders after the user.
    names = dict.fromkeys(("USER", "LOGNAME"), "ordinary")
    env.update(names, HOME=str(tmp_path), PYTHON=os.path.realpath(sys.executable))
    give(clone, tmp_path)
    suite = subprocess.run(as_user(["npm", "test"], clone, tmp_path), cwd=clone, env=env)
    assert suite.returncode == 0
