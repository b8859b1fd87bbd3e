"""Reads progress from what a cell already emits. `src/progress` is its twin in the page."""

from .bars import Progress
from .reader import ProgressReader
from .widgets import KernelWidgets

__all__ = ["KernelWidgets", "Progress", "ProgressReader"]
