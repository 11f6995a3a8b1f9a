"""Serves one page to this machine's browser, and to no other site."""

import json
import queue
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any

from mudrive.errors import MudriveError
from mudrive.ui.web.voice import PageVoice

_STATIC = files(__package__) / "static"
_JSON = "application/json"
_TYPES = {"html": "text/html", "js": "text/javascript", "css": "text/css"}
_POLICY = (
    "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
_MAX_BODY_BYTES = 1 << 16
_WATCHED_S = 1.0


def _static_text(name: str) -> str:
    text = (_STATIC / name).read_text(encoding="utf-8")
    return re.sub(r"<!-- include (\S+) -->", lambda found: _static_text(found[1]), text)


class Page:
    """The link to the browser. It reads `state`, which is replaced whole, and posts `actions`.

    The address holds a secret, which no other site can guess.
    """

    def __init__(self, name: str) -> None:
        self.state: dict[str, Any] = {}
        self.url = ""
        self.secret = secrets.token_urlsafe(12)
        self.voice = PageVoice()
        shared = (file.name for file in _STATIC.iterdir() if not file.name.endswith(".html"))
        self.assets = {"": f"{name}.html"} | {each: each for each in shared}
        self.posted: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self.seen_at = -_WATCHED_S

    @property
    def watched(self) -> bool:
        """A closed or hidden tab stops asking for the state."""
        return time.monotonic() - self.seen_at < _WATCHED_S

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
            page.seen_at = time.monotonic()
            state = page.state and page.state | {"sounds": page.voice.latest}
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
        self.server.page.posted.put(action)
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
    finally:
        server.shutdown()
        server.server_close()
