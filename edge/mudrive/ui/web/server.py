"""Serves one page to this machine's browser, and to no other site."""

import json
import queue
import re
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any, NamedTuple

from mudrive.errors import MudriveError
from mudrive.ui.web.voice import PageVoice

_STATIC = files(__package__) / "static"
_JSON = "application/json"
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_POLICY = (
    "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
_MAX_BODY_BYTES = 1 << 16
# A tab says when it leaves. This is for one that cannot, as when the browser freezes.
_WATCHED_S = 1.0  # guessed
LEAVE = "leave"


def _static_text(name: str) -> str:
    text = (_STATIC / name).read_text(encoding="utf-8")
    return re.sub(r"<!-- include (\S+) -->", lambda found: _static_text(found[1]), text)


class _Visit(NamedTuple):
    """A tab, from when it is shown until it is hidden, reloaded or closed."""

    seen_at: float
    is_silent: bool
    is_asking: bool


class Page:
    """The link to the browser. It reads `state`, which is replaced whole, and posts `actions`.

    The address holds a secret, which no other site can guess.
    """

    def __init__(self, name: str) -> None:
        self.state = {}
        self.url = ""
        self.secret = secrets.token_urlsafe(12)
        self.voice = PageVoice()
        shared = (file.name for file in _STATIC.iterdir() if not file.name.endswith(".html"))
        self.assets = {"": f"{name}.html"} | {each: each for each in shared}
        self.posted: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self.seen_at = -_WATCHED_S
        self._visits: dict[str, _Visit] = {}
        self._left: deque[str] = deque(maxlen=100)
        self._lock = threading.Lock()

    @property
    def state(self) -> dict[str, Any]:
        return self._state

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        self._state, self._stated_at = state, time.monotonic()

    @property
    def watched(self) -> bool:
        return bool(self._present())

    @property
    def is_silent(self) -> bool:
        """A browser lets a page make no sound until someone has pressed a key on it."""
        return self.watched and all(visit.is_silent for visit in self._present())

    @property
    def is_asking(self) -> bool:
        """Whether a question covers the page."""
        return any(visit.is_asking for visit in self._present())

    def fetch(self, visit: str = "") -> dict[str, Any]:
        """The state, for a tab. `visit` is its name, and then words for how it stands."""
        self.seen_at = time.monotonic()
        state = self.state
        self._note(visit)
        extras = {"sounds": self.voice.latest, "age_s": self.seen_at - self._stated_at}
        return state and state | extras

    def post(self, action: dict[str, Any], visit: str = "") -> None:
        if visit or action["do"] == LEAVE:
            self._note(visit, leaves=action["do"] == LEAVE)
        self.posted.put(action)

    def actions(self) -> Iterator[dict[str, Any]]:
        while not self.posted.empty():
            yield self.posted.get()

    def show_last(self, state: dict[str, Any]) -> None:
        """Give a page that is open the time to fetch it, and the words that go with it."""
        self.state, shown_at = state, time.monotonic()
        while self.watched and self.seen_at < shown_at:
            time.sleep(0.02)
        if self.watched:
            time.sleep(0.3)

    def _present(self) -> list[_Visit]:
        since = time.monotonic() - _WATCHED_S
        return [visit for visit in self._visits.values() if visit.seen_at > since]

    def _note(self, visit: str, leaves: bool = False) -> None:
        """A request that arrives after its tab has left does not bring the tab back."""
        name, *flags = visit.split(" ")
        now = time.monotonic()
        with self._lock:
            if leaves and name:
                self._left.append(name)
            known = self._visits.items()
            visits = {other: each for other, each in known if now - each.seen_at < _WATCHED_S}
            visits.pop(name, None)
            if not leaves and name not in self._left:
                visits[name] = _Visit(now, "silent" in flags, "asking" in flags)
            self._visits = visits


class _Server(ThreadingHTTPServer):
    page: Page

    def server_bind(self) -> None:
        """HTTPServer's own looks up the host's name, which takes half a minute on some Macs."""
        TCPServer.server_bind(self)
        self.server_port = self.server_address[1]

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that closes in the middle of an answer is no fault."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5

    def do_GET(self) -> None:
        page, route = self.server.page, self._route()
        if route == "state":
            state = page.fetch(self.headers.get("X-Visit", ""))
            self._answer(json.dumps(state).encode(), _JSON)
        elif route is not None and route.startswith("speech/"):
            self._answer(page.voice.spoken(route.removeprefix("speech/")), "audio/wav")
        elif route is not None and route in page.assets:
            name = page.assets[route]
            kind = _TYPES[name.split(".")[-1]]
            self._answer(_static_text(name).encode(), f"{kind}; charset=utf-8")
        else:
            self.send_error(HTTPStatus.FORBIDDEN, "Open the whole address that mudrive printed")

    def do_POST(self) -> None:
        if self._route() != "action" or self.headers.get_content_type() != _JSON:
            return self.send_error(HTTPStatus.FORBIDDEN)
        action = None
        with suppress(ValueError, RecursionError):
            if 0 < (size := int(self.headers.get("Content-Length", 0))) <= _MAX_BODY_BYTES:
                action = json.loads(self.rfile.read(size))
        if not isinstance(action, dict) or not isinstance(action.get("do"), str):
            return self.send_error(HTTPStatus.BAD_REQUEST)
        self.server.page.post(action, self.headers.get("X-Visit", ""))
        return self._answer(b"{}", _JSON)

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _route(self) -> str | None:
        """None unless the host, the origin and the secret are all ours."""
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        host = self.headers.get("Host")
        ours = host in hosts and self.headers.get("Origin") in (None, f"http://{host}")
        secret, slash, route = self.path[1:].partition("/")
        known = secrets.compare_digest(secret.encode(), self.server.page.secret.encode())
        return route if ours and known and slash else None

    def _answer(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serve(name: str, port: int) -> Iterator[Page]:
    try:
        server = _Server(("127.0.0.1", port), _Handler)
    except OSError as error:
        raise MudriveError(f"Cannot serve on port {port} ({error}). Leave out --port.") from error
    server.page = page = Page(name)
    page.url = f"http://127.0.0.1:{server.server_port}/{page.secret}/"
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield page
    except (MudriveError, OSError) as error:
        page.show_last({"stage": "failed", "message": str(error)})
        raise
    finally:
        server.shutdown()
        server.server_close()
