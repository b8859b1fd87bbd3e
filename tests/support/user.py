"""Runs a command as a user who is not root, where the tests run as root.

Python, the repository and pytest's temporary folders may lie under folders that only root can
enter. The command gets a mount namespace of its own, in which each such folder is replaced by an
open one that holds only what the command needs. No rights change outside its own folders.
"""

import ctypes
import os
import stat
import subprocess
import sys
from pathlib import Path

IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
#: Of the user that `as_user` runs a command as: `nobody`, or whoever runs the tests.
UID, GID = (65534, 65534) if IS_ROOT or os.name == "nt" else (os.getuid(), os.getgid())

_CLONE_NEWNS, _MS_BIND, _MS_REC, _MS_SLAVE = 0x20000, 0x1000, 0x4000, 0x80000


def give(*paths):
    """Makes the user own what root owns at and under these paths."""
    for top in map(Path, paths if IS_ROOT else ()):
        for each in (top, *top.rglob("*")):
            if each.lstat().st_uid == 0:
                os.chown(each, UID, GID, follow_symlinks=False)


def as_user(command, *folders, groups=()):
    """The command line that runs `command` as the user, with its pid, and `folders` in reach.

    `groups` are the ids of the user's further groups. What is mounted after the command has
    started may not show to it. Skips the test where root can make no mount namespace and needs one.
    """
    if not IS_ROOT:
        return list(command)
    import pytest

    program = Path(command[0])
    needed = [sys.prefix, sys.base_prefix, Path(__file__).parents[2], *folders]
    if program.is_absolute():
        needed += [program.parents[1], program.resolve().parents[1]]
    hidden = sorted({str(path) for each in needed if _closed_above(path := Path(each).resolve())})
    prefix = [sys.executable, "-I", __file__, ",".join(map(str, groups)), os.pathsep.join(hidden)]
    if (tried := subprocess.run([*prefix, "true"], capture_output=True, cwd="/")).returncode:
        pytest.skip(f"Cannot run as another user here: {tried.stderr.decode()[-200:]}")
    return [*prefix, *map(str, command)]


def _closed_above(path):
    """The outermost folder above `path` that the user cannot enter, if there is one."""
    for folder in reversed(path.parents):
        found = folder.stat()
        if found.st_uid != UID and not found.st_mode & stat.S_IXOTH:
            return folder
    return None


def _call(name, *args):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*args):
        raise OSError(ctypes.get_errno(), f"{name}: {os.strerror(ctypes.get_errno())}")


def _mount(source, target, kind, flags, options=None):
    _call("mount", source, os.fsencode(target), kind, ctypes.c_ulong(flags), options)


def _bring_in_reach(paths):
    _call("unshare", _CLONE_NEWNS)
    _mount(None, "/", None, _MS_REC | _MS_SLAVE)
    outermost = [path for path in paths if not set(path.parents) & set(paths)]
    handles = {path: os.open(path, os.O_PATH) for path in outermost}
    for folder in {_closed_above(path) for path in outermost}:
        _mount(b"tmpfs", folder, b"tmpfs", 0, b"mode=755")
    umask = os.umask(0o022)
    for path, handle in handles.items():
        path.mkdir(parents=True)
        _mount(f"/proc/self/fd/{handle}".encode(), path, None, _MS_BIND | _MS_REC)
    os.umask(umask)


def _main(groups, hidden, *command):
    folder = Path.cwd()
    if hidden:
        _bring_in_reach([Path(each) for each in hidden.split(os.pathsep)])
    os.chdir(folder)
    os.setgroups([int(each) for each in groups.split(",") if each])
    os.setgid(GID)
    os.setuid(UID)
    os.execvp(command[0], command)


if __name__ == "__main__":
    _main(*sys.argv[1:])
