"""The hashes that a notebook file has had, to tell Vigil's own writes from anyone else's."""

_KEPT = 5000


class Versions:
    """Numbers the versions of one file, by their hashes."""

    def __init__(self) -> None:
        #: Counts versions. Each write of outputs is known by the number that it led to.
        self.number = 0
        self._latest: str | None = None
        self._numbers: dict[str | None, int] = {}
        #: From this version on, only Vigil has written, and only outputs.
        self._unbroken_since = 0

    def saw(self, file_hash: str | None) -> None:
        """Notes the file's hash on disk. If it is new, someone else has changed the file."""
        if file_hash != self._latest or not self._numbers:
            self.wrote(file_hash)
            self._unbroken_since = self.number

    def wrote(self, file_hash: str | None) -> None:
        self.number += 1
        self._latest = file_hash
        self._numbers[file_hash] = self.number
        if len(self._numbers) > _KEPT:
            # The oldest are those that a sleeping page is most likely to hold.
            del self._numbers[list(self._numbers)[_KEPT // 2]]

    def number_of(self, file_hash: str | None) -> int:
        """Returns a hash's version. An unknown one is taken for a later save by someone else."""
        return self._numbers.get(file_hash, self.number) if file_hash else 0

    def equivalents(self) -> list[str]:
        """Returns every hash that differs from the latest only by Vigil's outputs."""
        return [key for key, at in self._numbers.items() if key and at >= self._unbroken_since]

    def successor(self, file_hash: str | None) -> str | None:
        """Returns the hash that a page holding `file_hash` may take for its own, if any."""
        known = self._numbers.get(file_hash, -1) >= self._unbroken_since
        return self._latest if known and file_hash != self._latest else None
