"""Jupyter's save writes in place, beside a backup that it may fail to restore on a full disk."""

import asyncio
import errno
import filecmp
import json
import os
import shutil
from contextlib import suppress
from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.services.contents.fileio import FileManagerMixin, path_to_intermediate

from ..core.values import Json


async def guarded_save(contents: Any, path: str, model: Json) -> None:
    """If it raises, the old file is whole."""
    if not issubclass(type(contents), FileManagerMixin):
        await ensure_async(contents.save(model, path))
        return
    # A private method, pinned by the full-disk test.
    file = os.path.realpath(contents._get_os_path(path))
    before = await asyncio.to_thread(_check_room, file, model)
    try:
        await ensure_async(contents.save(model, path))
    except Exception:
        await asyncio.to_thread(_restore, file, before)
        raise


def _check_room(file: str, model: Json) -> os.stat_result | None:
    if not os.path.isfile(file):
        return None
    before = os.stat(file)
    free = shutil.disk_usage(os.path.dirname(file)).free
    # Room for the backup and the growth is the size of the new file, which indentation adds to.
    if free < 2**30 and free < max(before.st_size, len(json.dumps(model, indent=1))):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return before


def _restore(file: str, before: os.stat_result | None) -> None:
    backup = path_to_intermediate(file)
    with suppress(OSError):
        whole = before is not None and os.path.getsize(backup) == before.st_size
        if whole and not filecmp.cmp(file, backup, shallow=False):
            os.replace(backup, file)
        else:
            os.remove(backup)
