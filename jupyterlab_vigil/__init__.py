"""Vigil keeps watch over every cell that a Jupyter server runs."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from .cli.errors import CommandError as CommandError
    from .cli.running.failures import CellExecutionError as CellExecutionError
    from .cli.running.failures import CellTimeoutError as CellTimeoutError
    from .cli.running.failures import DeadKernelError as DeadKernelError
    from .cli.running.failures import JobError as JobError
    from .cli.running.failures import JobInterruptedError as JobInterruptedError
    from .cli.running.failures import NotSavedError as NotSavedError
    from .cli.running.library import run as run

#: The module of each public name. They load lazily: kernels and keepers need none of them.
_MODULES = {
    "run": ".cli.running.library",
    "CommandError": ".cli.errors",
    "JobError": ".cli.running.failures",
    "CellExecutionError": ".cli.running.failures",
    "CellTimeoutError": ".cli.running.failures",
    "DeadKernelError": ".cli.running.failures",
    "JobInterruptedError": ".cli.running.failures",
    "NotSavedError": ".cli.running.failures",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def _jupyter_labextension_paths() -> list[dict[str, str]]:
    return [{"src": "labextension", "dest": "jupyterlab-vigil"}]


def _jupyter_server_extension_points() -> list[dict[str, object]]:
    # Imported late: kernels and the command import this package too.
    from .server.extension import Vigil

    return [{"module": __name__, "app": Vigil}]


def load_ipython_extension(shell: InteractiveShell) -> None:
    """`%load_ext jupyterlab_vigil` adds `%%timeout` and `%vigil`."""
    from .kernel.magics import register_magics

    register_magics(shell)
