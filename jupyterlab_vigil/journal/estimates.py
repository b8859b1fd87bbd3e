"""How long each piece of code took when it last ran to its end."""

_KEPT = 10_000


class Estimates:
    def __init__(self) -> None:
        self._durations: dict[int, float] = {}

    def get(self, code: str) -> float | None:
        return self._durations.get(hash(code.strip()))

    def learn(self, code: str, duration: float) -> None:
        key = hash(code.strip())
        self._durations.pop(key, None)
        self._durations[key] = round(duration, 3)
        if len(self._durations) > _KEPT:
            del self._durations[next(iter(self._durations))]
