"""What Linux can tell about a file beside its content, and its calls that swap files."""

import ctypes
import errno
import os
import struct
import sys
from typing import NamedTuple

_libc = ctypes.CDLL(None, use_errno=True) if sys.platform == "linux" else None
_AT_FDCWD, _RENAME_NOREPLACE, _RENAME_EXCHANGE = -100, 1, 2
#: ext4, XFS, btrfs, F2FS, tmpfs and overlayfs, by `statfs` type. Others, such as network and FUSE
#: file systems, may keep rights or a history that `Attributes` cannot see.
_LOCAL_TYPES = {0xEF53, 0x58465342, 0x9123683E, 0xF2F52010, 0x01021994, 0x794C7630}
#: The ioctls behind `lsattr`, as x86, ARM and RISC-V number them on 64 bits.
_GET_FLAGS, _GET_EXTENDED_FLAGS = 0x80086601, 0x801C581F
_KNOWN_MACHINES = ("x86_64", "aarch64", "riscv64")
#: Flags that ext4 sets by itself, from the file's size.
_LAYOUT_FLAGS = 0x00080000 | 0x10000000
#: XFS sets this one for any file with an extended attribute.
_HAS_ATTRIBUTES = 0x80000000


class Attributes(NamedTuple):
    """All that a file has beside its name, content and times."""

    device: int
    mode: int
    owner: int
    group: int
    links: int
    #: With its ACL and its security label.
    extended: dict[str, bytes]
    #: As `chattr` sets them, with the project of its quota.
    flags: tuple[int, ...]


def is_local(folder: str) -> bool:
    """Whether `attributes_of` is the whole truth about the files in this folder."""
    if sys.platform != "linux":
        return False
    if not hasattr(_libc, "renameat2") or os.uname().machine not in _KNOWN_MACHINES:
        return False
    assert _libc is not None
    # A `struct statfs`, which begins with the type.
    info = (ctypes.c_ulong * 32)()
    return _libc.statfs(os.fsencode(folder), info) == 0 and info[0] & 0xFFFFFFFF in _LOCAL_TYPES


def attributes_of(path: str) -> Attributes:
    if sys.platform != "linux":
        raise NotImplementedError
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        info = os.fstat(descriptor)
        extended = {name: os.getxattr(descriptor, name) for name in os.listxattr(descriptor)}
        (flags,) = _ask(descriptor, _GET_FLAGS, "I4x")
        more_flags, *sizes_and_project = _ask(descriptor, _GET_EXTENDED_FLAGS, "II4xII8x")
    finally:
        os.close(descriptor)
    all_flags = (flags & ~_LAYOUT_FLAGS, more_flags & ~_HAS_ATTRIBUTES, *sizes_and_project)
    return Attributes(
        info.st_dev, info.st_mode, info.st_uid, info.st_gid, info.st_nlink, extended, all_flags
    )


def exchange(first: str, second: str) -> None:
    """Swaps two files in one step."""
    _rename(first, second, _RENAME_EXCHANGE)


def rename_to_new(old: str, new: str) -> None:
    """Renames a file. Raises FileExistsError instead of replacing one."""
    _rename(old, new, _RENAME_NOREPLACE)


def _rename(old: str, new: str, flags: int) -> None:
    assert _libc is not None
    if _libc.renameat2(_AT_FDCWD, os.fsencode(old), _AT_FDCWD, os.fsencode(new), flags):
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code), new)


def _ask(descriptor: int, request: int, layout: str) -> tuple[int, ...]:
    """Reads a file's flags by an ioctl. Returns zeros where the file system has none."""
    if sys.platform != "linux":
        raise NotImplementedError
    import fcntl

    answer = bytes(struct.calcsize(layout))
    try:
        answer = fcntl.ioctl(descriptor, request, answer)
    except OSError as error:
        if error.errno not in (errno.ENOTTY, errno.EOPNOTSUPP):
            raise
    return struct.unpack(layout, answer)
