"""Takes from Vigil what only Linux has, in each process that has this folder on its path.

Other packages keep it: they have code of their own for macOS, which cannot run here.
"""

import builtins
import errno
import os
import sys

_import, _readlink = builtins.__import__, os.readlink
_LINUX_FOLDERS = ("/proc/", "/sys/")


class _DarwinSys:
    platform = "darwin"

    def __getattr__(self, name):
        return getattr(sys, name)


def _is_vigils(names):
    return (names or {}).get("__name__", "").startswith("jupyterlab_vigil")


def _import_for_vigil(name, globals=None, *rest, **options):
    if name == "sys" and _is_vigils(globals):
        return _DarwinSys()
    return _import(name, globals, *rest, **options)


def _refuse_linux_path(path):
    if str(path).startswith(_LINUX_FOLDERS):
        caller = sys._getframe(2)
        while caller.f_globals.get("__name__", "").startswith("pathlib"):
            caller = caller.f_back
        if _is_vigils(caller.f_globals):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)


def _audit(event, arguments):
    if event in ("open", "os.listdir", "os.scandir"):
        _refuse_linux_path(arguments[0])


def _readlink_for_vigil(path, **options):
    _refuse_linux_path(path)
    return _readlink(path, **options)


if sys.platform == "linux":
    builtins.__import__, os.readlink = _import_for_vigil, _readlink_for_vigil
    sys.addaudithook(_audit)
    for call in ("pidfd_open", "memfd_create", "splice", "eventfd", "pipe2", "fdatasync"):
        vars(os).pop(call, None)
