"""Scripts in the percent format, as Jupytext, VS Code and Spyder write them, and Markdown."""

from .loading import load_script
from .writer import write_script

__all__ = ["load_script", "write_script"]
