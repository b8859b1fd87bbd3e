"""Reads progress from what a cell already prints. `src/progress` does the same in the page."""

from .bars import Progress
from .reader import ProgressReader
from .widgets import KernelWidgets

__all__ = ["KernelWidgets", "Progress", "ProgressReader"]
