"""Linux's account of a process's memory: its limit, its use, and kills for want of it."""

from dataclasses import dataclass
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
#: Version 1 writes "no limit" as a huge number.
_UNLIMITED = 2**60


def _number(file: Path, key: str | None = None) -> int | None:
    try:
        words = file.read_text().split()
        return int(words[words.index(key) + 1] if key else words[0])
    except (OSError, ValueError, IndexError):
        return None


@dataclass(frozen=True)
class Cgroup:
    """The memory control group of a process."""

    folder: Path
    version: int

    @classmethod
    def of(cls, pid: int) -> "Cgroup | None":
        """Returns the group of a live process, or None on other systems."""
        try:
            lines = Path(f"/proc/{pid}/cgroup").read_text().splitlines()
        except OSError:
            return None
        return cls.parse(lines, _ROOT)

    @classmethod
    def parse(cls, lines: list[str], root: Path) -> "Cgroup | None":
        entries = [line.split(":", 2) for line in lines]
        paths = {name: path for _, names, path in entries for name in names.split(",")}
        version, mount = (1, root / "memory") if "memory" in paths else (2, root)
        path = paths.get("memory", paths.get(""))
        if path is None:
            return None
        folder = mount / path.lstrip("/")
        # A container may see its own group as the root.
        return cls(folder if folder.is_dir() else mount, version)

    def oom_kills(self) -> int | None:
        name = "memory.oom_control" if self.version == 1 else "memory.events"
        return _number(self.folder / name, "oom_kill")

    def limit_and_use(self) -> tuple[int, int] | None:
        """Returns the tightest limit on it or a group above it, and what counts against that."""
        limit_name, use_name, prefix = (
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
            if self.version == 1
            else ("memory.max", "memory.current", "")
        )
        limits = [
            (limit, folder)
            for folder in (self.folder, *self.folder.parents)
            if (limit := _number(folder / limit_name)) and limit < _UNLIMITED
        ]
        if not limits:
            return None
        limit, folder = min(limits)
        # The system gives up cached files, and its cache of their names, before it kills anything.
        keys = (f"{prefix}inactive_file", f"{prefix}active_file", "slab_reclaimable")
        cache = sum(_number(folder / "memory.stat", key) or 0 for key in keys)
        return limit, max(0, (_number(folder / use_name) or 0) - cache)
