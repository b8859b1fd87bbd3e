"""Requests that Vigil turns down. Each message is one sentence for the user."""


class Refusal(Exception):
    http_status = 400


class Forbidden(Refusal):
    http_status = 403


class NotFound(Refusal):
    http_status = 404


class Conflict(Refusal):
    """Right in form, but not in the present state."""

    http_status = 409


class TooMuch(Refusal):
    http_status = 429


class Unavailable(Refusal):
    """It cannot be answered just now, and may be asked again."""

    http_status = 503
