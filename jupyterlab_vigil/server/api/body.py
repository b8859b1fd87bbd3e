"""A request's JSON, read field by field. What is wrong is refused by name."""

from collections.abc import Collection
from typing import Any, TypeVar

from jupyterlab_vigil.core.durations import DurationError, parse_duration
from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import one_line, parse_in_steps

from ..notebooks.files import clean_path

T = TypeVar("T")

_KINDS: dict[type, str] = {
    str: "text",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}


class Body:
    """A JSON object whose fields are checked as they are read."""

    def __init__(self, value: object, fields: Collection[str]) -> None:
        if not isinstance(value, dict):
            raise Refusal("The request must be a JSON object.")
        # A misspelt `timeout` must not pass for none.
        if unknown := [name for name in value if name not in fields]:
            known = ", ".join(fields) or "none"
            raise Refusal(f"Unknown field {one_line(unknown[0])!r}. The fields are: {known}.")
        self._value = value

    @classmethod
    def parse(cls, data: bytes, fields: Collection[str]) -> "Body":
        try:
            return cls(parse_in_steps(data or b"{}"), fields)
        except (ValueError, RecursionError) as error:
            raise Refusal(f"The request is not valid JSON: {error}.") from None

    def raw(self, name: str) -> object:
        return self._value.get(name)

    def optional(self, name: str, kind: type[T]) -> T | None:
        value: T | None = self._value.get(name)
        if value is not None and type(value) is not kind:
            raise Refusal(f"`{name}` must be {_KINDS[kind]}.")
        return value

    def required(self, name: str, kind: type[T]) -> T:
        if (value := self.optional(name, kind)) is None:
            raise Refusal(f"`{name}` is missing.")
        return value

    def items(self, name: str, *kinds: type) -> list[Any] | None:
        values: list[Any] | None = self.optional(name, list)
        if values and any(type(value) not in kinds for value in values):
            raise Refusal(
                f"Each of `{name}` must be {' or '.join(_KINDS[each] for each in kinds)}."
            )
        return values

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        value = self.optional(name, str)
        if value is not None and value not in choices:
            raise Refusal(f"`{name}` must be one of {', '.join(choices)}.")
        return value

    def path(self, name: str) -> str | None:
        value = self.optional(name, str)
        return None if value is None else clean_path(value)

    def duration(self, name: str) -> float | None:
        value = self._value.get(name)
        try:
            return None if value is None else parse_duration(value)
        except DurationError as error:
            raise Refusal(f"The {name} {error}.") from None
