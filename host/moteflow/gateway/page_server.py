"""The web server behind the monitor's page and the survey's."""

import ipaddress
import json
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress
from html import escape
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from moteflow.errors import MoteflowError
from moteflow.report.page import asset
from moteflow.report.room import room_data
from moteflow.site import Site

DEFAULT_HTTP_PORT = 8765

_PORTS_TRIED = 20
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"


class Request(NamedTuple):
    method: str
    path: str
    is_from_elsewhere: bool  # a page of another origin made it, or may have


class Reply(NamedTuple):
    status: int
    kind: str
    text: str
    location: str | None = None


NOT_FOUND = Reply(404, "text/plain", "There is no such page.\n")

Responder = Callable[[Request], Reply]


class PageServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # Windows would share it

    def __init__(self, address: tuple[str, int], respond: Responder) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self.respond = respond
        self.names = {"localhost", address[0].lower()}
        super().__init__(address, _Handler)
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    @property
    def is_local(self) -> bool:
        return ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback

    @property
    def url(self) -> str:
        host = ipaddress.ip_address(self.socket.getsockname()[0])
        name = "localhost" if host.is_unspecified else f"[{host}]" if host.version == 6 else host
        return f"http://{name}:{self.server_address[1]}/"

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that went away is no news."""


def start_server(respond: Responder, host: str, http_port: int | None) -> PageServer:
    """With no `http_port`, the first free one from the usual on, so that a restart keeps it."""
    if http_port is None:
        for port in range(DEFAULT_HTTP_PORT, DEFAULT_HTTP_PORT + _PORTS_TRIED):
            with suppress(OSError, ValueError):
                return PageServer((host, port), respond)
    try:
        return PageServer((host, http_port or 0), respond)
    except (OSError, ValueError, TypeError) as error:
        raise MoteflowError(
            f"cannot serve the page on {host}: {getattr(error, 'strerror', error)}. "
            "Choose another --http-port, or correct --listen."
        ) from None


def page_files(stem: Path, site: Site, **data: Any) -> dict[str, Reply]:
    """By path: the .html, .css and .js of that name, with the reports' look and room drawing."""

    def own(suffix: str) -> str:
        return stem.with_suffix(suffix).read_text(encoding="utf-8")

    data_text = json.dumps({"site": room_data(site)} | data).replace("<", "\\u003c")
    page = own(".html").format(name=escape(site.name), data=data_text)
    style = asset("room.css") + asset("page.css") + own(".css")
    script = asset("names.js") + asset("room.js") + own(".js")
    return {
        "/": Reply(200, "text/html", page),
        f"/{stem.name}.css": Reply(200, "text/css", style),
        f"/{stem.name}.js": Reply(200, "text/javascript", script),
    }


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    timeout = 30

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_for_us():
            self._reply(403, "text/plain", "Open this page as localhost, or by its IP address.\n")
        else:
            self._reply(
                *self.server.respond(Request(self.command, path, self._is_from_elsewhere()))
            )

    def do_POST(self) -> None:
        self.close_connection = True  # a body, which is never read, must not pass for a request
        self.do_GET()

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _is_for_us(self) -> bool:
        """A web site can point its own name at this computer, but cannot pass for an address."""
        try:
            host = urlsplit("//" + self.headers.get("Host", "")).hostname or ""
            return host in self.server.names or bool(ipaddress.ip_address(host))
        except ValueError:
            return False

    def _is_from_elsewhere(self) -> bool:
        """A browser names the origin of each POST. Of a GET it may tell only the kind of origin."""
        origin = self.headers.get("Origin")
        if origin is not None or self.command == "POST":
            return origin != f"http://{self.headers['Host']}"
        return self.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")

    def _reply(self, status: int, kind: str, text: str, location: str | None = None) -> None:
        body = text.encode("utf-8", "replace")
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Referrer-Policy", "same-origin")
        if self.close_connection:
            self.send_header("Connection", "close")
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write(body)
