"""The HTTP proxy, if any, that the usual variables name for a server."""

import base64
import ipaddress
import os
from dataclasses import dataclass
from urllib.parse import SplitResult, unquote, urlsplit

from ..errors import CommandError


@dataclass(frozen=True)
class Proxy:
    """Where a proxy listens, and the headers that log in to it."""

    host: str
    port: int
    headers: dict[str, str]


def proxy_for(url: SplitResult) -> Proxy | None:
    """Returns the proxy for a URL, if any. This machine is never reached through one."""
    is_named = any(name.lower().endswith("_proxy") for name in os.environ)
    if not is_named or url.scheme == "http+unix" or is_loopback(url.hostname or ""):
        return None
    from urllib.request import getproxies, proxy_bypass

    proxies = getproxies()
    given = proxies.get(url.scheme) or proxies.get("all")
    if not given or proxy_bypass(url.netloc):
        return None
    try:
        proxy = urlsplit(given if "://" in given else f"http://{given}")
        host, port = proxy.hostname, proxy.port or 80
    except ValueError:
        host = None
    if not host or proxy.scheme != "http":
        # The value stays out of the message, since it may hold a password.
        raise CommandError(
            f"The proxy for {url.scheme} must be an address such as http://host:port"
        )
    login = unquote(f"{proxy.username}:{proxy.password or ''}").encode()
    headers = {"Proxy-Authorization": f"Basic {base64.b64encode(login).decode()}"}
    return Proxy(host, port, headers if proxy.username else {})


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
