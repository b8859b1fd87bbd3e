"""A stand-in for NVIDIA's library, which the real `nvidia-ml-py` loads."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


class Driver:
    def __init__(self, folder):
        if sys.platform != "linux" or not shutil.which("cc"):
            pytest.skip("The stand-in library needs Linux and a C compiler")
        source, library = Path(__file__).with_name("nvml.c"), folder / "libnvidia-ml.so.1"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
        self._state, self._calls = folder / "nvml", folder / "nvml-calls"
        self._calls.touch()
        self.env = {
            "LD_LIBRARY_PATH": str(folder),
            "VIGIL_NVML": str(self._state),
            "VIGIL_NVML_CALLS": str(self._calls),
        }
        self.set()

    @property
    def calls(self):
        return self._calls.stat().st_size

    def set(self, users=None, use=0, used=None, mode="fine"):
        """`users` has the bytes of each pid."""
        users = users or {}
        pairs = " ".join(f"{pid} {size}" for pid, size in users.items())
        draft = self._state.with_suffix(".new")
        draft.write_text(f"{mode} {use} {sum(users.values()) if used is None else used} {pairs}")
        draft.replace(self._state)
