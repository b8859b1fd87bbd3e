"""Messages in the signed form that they have on ZeroMQ."""

from hmac import compare_digest

from jupyter_client.session import DELIM, Session

from jupyterlab_vigil.core.messages import FrameError, Message

_TOO_FAST = "\n[vigil] Output came faster than the server could take it, and some is left out.\n"


def signed(session: Session, message: Message) -> list[bytes]:
    return [DELIM, session.sign(list(message.frames[:4])), *message.frames]


def verified(session: Session, frames: list[bytes]) -> list[bytes]:
    """Checks a message's signature, and returns the frames that follow it."""
    try:
        signature_at = frames.index(DELIM, 0, -1) + 1
    except ValueError:
        raise FrameError("it has no delimiter") from None
    parts = frames[signature_at + 1 :]
    if session.auth and not compare_digest(frames[signature_at], session.sign(parts[:4])):
        raise FrameError("its signature is wrong")
    return parts


def overrun_note(dropped: Message) -> Message:
    return Message.new("iopub", "stream", {"name": "stderr", "text": _TOO_FAST}, dropped.parent)
