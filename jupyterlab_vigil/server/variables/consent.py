"""For which notebooks a person has agreed that variables are saved without being asked."""

from collections.abc import Callable
from pathlib import Path

from .snapshots import read_json, write_json


class Consent:
    """Holds the answers, which are kept in one file. Only `covers` does not block."""

    def __init__(self, file: Path, policy: str) -> None:
        """`policy` is the admin's `save_variables`."""
        self.for_all = False
        #: Absolute paths.
        self.notebooks: set[str] = set()
        self._file = file
        self._policy = policy

    def covers(self, path: str) -> bool:
        if self._policy != "ask":
            return self._policy == "always"
        return self.for_all or path in self.notebooks

    def load(self) -> None:
        stored = read_json(self._file)
        self.for_all, self.notebooks = stored.get("all") is True, set(stored.get("notebooks", ()))

    def set(self, path: str | None, agrees: bool) -> None:
        """Notes the answer for one notebook, or with None for all. A no for all ends every yes."""
        self.load()
        if path is not None:
            (self.notebooks.add if agrees else self.notebooks.discard)(path)
        else:
            self.for_all, self.notebooks = agrees, self.notebooks if agrees else set()
        self._store()

    def follow(self, moved: Callable[[str], str | None]) -> None:
        self.load()
        before, self.notebooks = self.notebooks, set(filter(None, map(moved, self.notebooks)))
        if self.notebooks != before:
            self._store()

    def _store(self) -> None:
        self._file.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_json(self._file, {"all": self.for_all, "notebooks": sorted(self.notebooks)})
