"""Keeps nbformat from logging an invalid cell, with its outputs, in Vigil's reads and writes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from traitlets.log import get_logger

_is_own: ContextVar[bool] = ContextVar("is_own", default=False)


def _unquote(record: logging.LogRecord) -> bool:
    if _is_own.get() and record.msg == "Notebook JSON is invalid: %s":
        record.args = ("open it in JupyterLab to see why",)
    return True


@contextmanager
def unquoted_validation() -> Iterator[None]:
    log = get_logger()
    (log.logger if isinstance(log, logging.LoggerAdapter) else log).addFilter(_unquote)
    token = _is_own.set(True)
    try:
        yield
    finally:
        _is_own.reset(token)
