"""Reads progress from what a cell already prints. `src/progress` does the same in the page."""

from .reader import ProgressReader

__all__ = ["ProgressReader"]
