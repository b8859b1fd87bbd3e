"""Replaces a file's content and nothing else about it, unless someone has saved it meanwhile."""

from .in_place import Writer
from .replacement import Replacement
from .stamp import ChangedMeanwhile, Stamp, stamp_of

__all__ = ["ChangedMeanwhile", "Replacement", "Stamp", "Writer", "stamp_of"]
