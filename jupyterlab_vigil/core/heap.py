"""Gives freed memory back to the system. glibc would keep the pages of large outputs for good."""

import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def bound_free_memory() -> None:
    """Fixes two thresholds, which glibc raises to 64 MB a thread once a large block is freed."""
    for option in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
        _call_libc("mallopt", option, 2**20)


def release_free_memory() -> None:
    """Frees the unused pages that lie between used ones."""
    _call_libc("malloc_trim", 0)


def _call_libc(name: str, *args: int) -> None:
    if sys.platform == "linux":
        # Imported late, since a keeper that relays little never needs it.
        import ctypes

        if function := getattr(ctypes.CDLL(None), name, None):
            function(*args)
