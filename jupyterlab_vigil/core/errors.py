"""Requests that Vigil turns down. Each message is one sentence for the user."""


class Refusal(Exception):
    """The request is malformed. The base of every other refusal."""

    http_status = 400


class Forbidden(Refusal):
    """The user lacks a right, or the server does not allow it."""

    http_status = 403


class NotFound(Refusal):
    """There is no such job, execution or file."""

    http_status = 404


class Conflict(Refusal):
    """The request is well formed, but does not fit the present state."""

    http_status = 409


class TooMuch(Refusal):
    """The request would pass a limit."""

    http_status = 429


class Unavailable(Refusal):
    """The request cannot be answered just now, and may be repeated."""

    http_status = 503
