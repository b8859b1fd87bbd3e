"""Delivers notifications to `notify_urls` through Apprise, off the event loop."""

import asyncio
import importlib
import logging
import re
from collections.abc import Sequence
from contextvars import ContextVar
from types import ModuleType
from typing import TypedDict

from jupyterlab_vigil.core.values import one_line

from ..faults import Faults, error_kind
from .messages import Notification

_NO_APPRISE = "Apprise is not installed: pip install apprise"
_NOT_A_URL = "it is not an Apprise URL"
_CHECK_INTERVAL = 5
#: Deliveries run side by side, each in a context of its own.
_collector: ContextVar[logging.Handler] = ContextVar("collector")
_HTTP_STATUS = re.compile(r"error=(\d{3})")


class Delivery(TypedDict):
    """What came of one of `notify_urls`. The URL holds secrets, so only its scheme is named."""

    #: From 1.
    entry: int
    scheme: str
    #: None if the service took the message.
    problem: str | None


class Webhooks:
    """Sends to every URL, and shows a notice while any of them does not work."""

    def __init__(self, urls: Sequence[str], faults: Faults) -> None:
        self.urls = urls
        self._faults = faults

    async def check(self) -> None:
        """Shows a notice if a URL cannot work. While Apprise is missing, it keeps checking."""
        while self.urls:
            deliveries = await self._try_all(None)
            self._report("Notifications cannot be sent", deliveries)
            if deliveries[0]["problem"] != _NO_APPRISE:
                return
            await asyncio.sleep(_CHECK_INTERVAL)

    async def send(self, notification: Notification) -> list[Delivery]:
        deliveries = await self._try_all(notification)
        self._report("Vigil could not send a notification", deliveries)
        return deliveries

    async def _try_all(self, notification: Notification | None) -> list[Delivery]:
        apprise = await asyncio.to_thread(_import_apprise)

        async def deliver(entry: int, url: str) -> Delivery:
            problem = (
                await asyncio.to_thread(_deliver, apprise, url, notification)
                if apprise
                else _NO_APPRISE
            )
            scheme = re.match(r"\s*(\w{1,20})://", url)
            return {"entry": entry, "scheme": scheme[1] if scheme else "", "problem": problem}

        return await asyncio.gather(*(deliver(*each) for each in enumerate(self.urls, 1)))

    def _report(self, heading: str, deliveries: list[Delivery]) -> None:
        failed = next((each for each in deliveries if each["problem"]), None)
        text = None
        if failed and failed["problem"] == _NO_APPRISE:
            text = f"c.Vigil.notify_urls cannot be told, since {_NO_APPRISE}."
        elif failed:
            text = (
                f"{heading} to entry {failed['entry']} of c.Vigil.notify_urls: {failed['problem']}."
            )
        if text not in self._faults.notices:
            self._faults.clear("notify")
        if text:
            self._faults.show("notify", text)


def _import_apprise() -> ModuleType | None:
    try:
        return importlib.import_module("apprise")
    except ImportError:
        # So that the next try finds a package that was installed meanwhile.
        importlib.invalidate_caches()
        return None


class _Warnings(logging.Handler):
    """Collects what Apprise logs of one delivery, which is all that it says of a failure."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.text = ""
        _collector.set(self)

    def emit(self, record: logging.LogRecord) -> None:
        if _collector.get(None) is self:
            self.text += one_line(record.getMessage(), 1000)


def _deliver(apprise: ModuleType, url: str, notification: Notification | None) -> str | None:
    """Sends to one URL, and returns any problem. With no `notification`, it only checks it."""
    log, warnings = logging.getLogger("apprise"), _Warnings()
    log.addHandler(warnings)
    try:
        sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
        if not sender.add(url):
            return _NOT_A_URL
        if notification is None or sender.notify(
            title=notification.title,
            body=notification.body,
            notify_type=notification.kind,
            body_format="text",
        ):
            return None
    except Exception as error:
        return f"Apprise failed with {error_kind(error)}"
    finally:
        log.removeHandler(warnings)
    # Apprise's own words may quote a part of the URL.
    if status := _HTTP_STATUS.search(warnings.text):
        return f"the service answered {status[1]}"
    is_unreachable = "connection error" in warnings.text.lower()
    return "the service cannot be reached" if is_unreachable else "the service did not take it"
