"""Repeats a save that failed for want of space, once the journal has given some up."""

import asyncio
import inspect
import os
import shutil
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from jupyter_server.services.contents.manager import ContentsManager

from jupyterlab_vigil.core.atomic_file import Stamp, stamp_of
from jupyterlab_vigil.core.values import as_dict

from ..faults import is_for_want_of_space
from .own_writes import backup_of, os_path_of


def retry_on_full_disk(
    contents: ContentsManager, make_room: Callable[[str], Awaitable[bool]]
) -> None:
    """Wraps `save` to try again whenever `make_room` says that the journal has freed space."""
    stock: Any = contents.save
    if not inspect.iscoroutinefunction(stock):
        return

    @wraps(stock)
    async def save(model: object, path: str = "", *args: object, **kwargs: object) -> object:
        os_path = os_path_of(contents, path)
        while True:
            before = _stamp_if_any(os_path)
            try:
                return await stock(model, path, *args, **kwargs)
            except Exception as error:
                # A chunk of an upload may have been appended in part.
                may_retry = is_for_want_of_space(error) and "chunk" not in as_dict(model)
                if not (may_retry and await make_room(os_path)):
                    raise
                if not await asyncio.to_thread(_undo_failed_save, os_path, before):
                    raise

    contents.save = save  # type: ignore[method-assign]


def _stamp_if_any(os_path: str) -> Stamp | None:
    with suppress(OSError):
        return stamp_of(os_path)
    return None


def _undo_failed_save(os_path: str, before: Stamp | None) -> bool:
    """Puts the old file back, or a retry would back up the broken one. Returns if it could."""
    try:
        if stamp_of(os_path) == before:
            return True
        if before is None:
            os.remove(os_path)
        elif os.path.exists(backup_of(os_path)):
            shutil.copyfile(backup_of(os_path), os_path)
    except OSError:
        return False
    return True
