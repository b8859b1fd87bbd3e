"""How long code is likely to take."""

from jupyterlab_vigil.core.bounded import BoundedDict

_KEPT = 10_000


class Estimates:
    """Remembers how long each piece of code took when it last ran to its end."""

    def __init__(self) -> None:
        self._durations: BoundedDict[int, float] = BoundedDict(_KEPT)

    def get(self, code: str) -> float | None:
        return self._durations.get(hash(code.strip()))

    def learn(self, code: str, duration: float) -> None:
        self._durations[hash(code.strip())] = round(duration, 3)
