"""
Vigil's API for code in a cell: `from jupyterlab_vigil import kernel as vigil`.

Outside Jupyter, or with `VIGIL_DISABLE=1`, the reporting calls do nothing and raise nothing.
"""

from .cards import Card, card
from .deadline import remaining, set_timeout
from .reporting import progress, track
from .snapshot import Status, status

__all__ = ["Card", "Status", "card", "progress", "remaining", "set_timeout", "status", "track"]
