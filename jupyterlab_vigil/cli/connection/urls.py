"""The server that `--url` names, which may be an address copied from the browser."""

import os
import re
from contextlib import closing, suppress
from dataclasses import replace
from urllib.parse import parse_qs, quote, urlsplit

from ..errors import CommandError
from .client import RestClient, ServerInfo

#: Where a page's part of an address may begin. Any of these may be part of a base URL too.
_PAGE = re.compile(r"(?<=/)(?:lab|tree|notebooks|doc|consoles|edit|terminals)/")
_HUB_USER = re.compile(r".*?/user/[^/]+/")
_PROBE_TIMEOUT = 5


def named_server(given: str, token: str | None, local: list[ServerInfo]) -> ServerInfo:
    """Resolves `--url` to a server. `local` lists the servers on this machine."""
    try:
        url = urlsplit(given.strip() if "://" in given else f"http://{given.strip()}")
        valid = url.scheme in ("http", "https", "http+unix") and url.hostname and url.port != 0
    except ValueError:
        valid = False
    if not valid or re.search(r"[^!-~]", url.netloc):
        raise CommandError(f"{given!r} is not a server's URL, such as http://localhost:8888/")
    if token is None:
        token = parse_qs(url.query).get("token", [None])[0]
    origin = f"{url.scheme}://{url.netloc}"
    path = quote(url.path, "/%@:+", errors="replace").rstrip("/") + "/"
    cuts = [found.start() for found in _PAGE.finditer(path)]
    bases = [origin + path[:cut] for cut in (len(path), *reversed(cuts))]
    same = next((each for base in bases for each in local if is_same_url(each.url, base)), None)
    if same:
        return same if token is None else with_token(same, token)
    if token is None:
        token = os.environ.get("JUPYTER_TOKEN", "")
    answering = next(filter(_is_jupyter, bases), None) if cuts else None
    base = answering or origin + likely_base(path)
    # The same token means the same server, seen through a proxy.
    behind = next((each for each in local if token and each.token == token), ServerInfo(""))
    return with_token(replace(behind, url=base, is_matched_by_token=True), token)


def likely_base(path: str) -> str:
    """Cuts `path` before the first page's name that follows any Hub user's."""
    user = _HUB_USER.match(path)
    page = _PAGE.search(path, user.end() if user else 0)
    return path[: page.start()] if page else path


def _is_jupyter(base: str) -> bool:
    """Asks for the server's version. That takes no token, so none goes to a wrong path."""
    with suppress(CommandError), closing(RestClient(ServerInfo(base), _PROBE_TIMEOUT)) as client:
        return "version" in client.call("GET", ("api",))
    return False


def with_token(server: ServerInfo, token: str) -> ServerInfo:
    if re.search(r"[^ -~]", token.strip()):
        raise CommandError("The token holds a character that no token has")
    return replace(server, token=token.strip())


def is_same_url(one: str, other: str) -> bool:
    return len({each.replace("//localhost:", "//127.0.0.1:") for each in (one, other)}) == 1
