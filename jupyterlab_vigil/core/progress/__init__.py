"""Reads progress from what a cell already prints. `src/progress` does the same in the page."""

from .reader import ProgressReader
from .widgets import KernelWidgets

__all__ = ["KernelWidgets", "ProgressReader"]
