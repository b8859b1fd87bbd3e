"""Vigil keeps watch over every cell that a Jupyter server runs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


def _jupyter_labextension_paths() -> list[dict[str, str]]:
    return [{"src": "labextension", "dest": "jupyterlab-vigil"}]


def _jupyter_server_extension_points() -> list[dict[str, object]]:
    # Imported late: kernels and the command import this package too.
    from .extension import Vigil

    return [{"module": __name__, "app": Vigil}]


def load_ipython_extension(shell: "InteractiveShell") -> None:
    """`%load_ext jupyterlab_vigil` adds `%%timeout` and `%vigil`."""
    from .kernel.magics import register_magics

    register_magics(shell)
