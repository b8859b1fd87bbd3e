"""Packs py-spy's program into the wheel, where the building machine can install it.

A dependency would make the wheel fail to install on musl: py-spy has no wheel for it, and no
marker can tell musl from glibc.
"""

import platform
from importlib.metadata import distribution
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FOLDER = "jupyterlab_vigil/server/monitor/bin"


def _has_py_spy_wheel() -> bool:
    return platform.libc_ver()[0] == "glibc" and platform.machine() in ("x86_64", "aarch64")


class PackPySpy(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        return ["py-spy>=0.4.1"] if _has_py_spy_wheel() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not _has_py_spy_wheel():
            return
        files = {each.name: each for each in distribution("py-spy").files or ()}
        targets = {"py-spy": f"py-spy-{platform.machine()}", "LICENSE": "LICENSE.py-spy"}
        for name, target in targets.items():
            build_data["force_include"][str(files[name].locate())] = f"{_FOLDER}/{target}"
