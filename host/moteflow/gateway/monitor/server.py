"""Serves the live page, and the snapshots that it asks for."""

import json
import uuid
from pathlib import Path

from moteflow.gateway.monitor.view import View
from moteflow.gateway.page_server import (
    NOT_FOUND,
    PageServer,
    Reply,
    Request,
    page_files,
    start_server,
)
from moteflow.site import Site

_ASSETS = Path(__file__).parent / "assets"


def serve(site: Site, view: View, source: str, host: str, http_port: int | None) -> PageServer:
    run = uuid.uuid4().hex  # by which a page knows that it came from an earlier monitor
    files = page_files(_ASSETS / "monitor", site, source=source, run=run)

    def respond(request: Request) -> Reply:
        if request.method != "GET":
            return NOT_FOUND
        if request.path == "/state":
            return Reply(200, "application/json", json.dumps(view.snapshot() | {"run": run}))
        return files.get(request.path, NOT_FOUND)

    return start_server(respond, host, http_port)
