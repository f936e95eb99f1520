"""The server. It listens on 127.0.0.1 alone, and answers only its own page, with its token."""

import asyncio
import secrets
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, OutputTransform

from macrovel import InputError, Registry
from macrovel.cli import say
from macrovel_viewer.page import POLL_MILLISECONDS, Page
from macrovel_viewer.workspace import Workspace

ADDRESS = "127.0.0.1"
# The page holds its scripts, and its data come through the socket, so no file is ever served.
_PATHS = ("/", "/ws")
# BokehJS compiles its callbacks as it runs. Nothing may be loaded from elsewhere.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:; connect-src ws://{host}; frame-ancestors 'none'; base-uri 'none'"
)


class _Headers(OutputTransform):
    def __init__(self, request: HTTPServerRequest) -> None:
        self._host = request.host

    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> Any:
        headers["Content-Security-Policy"] = _POLICY.format(host=self._host)
        headers["Referrer-Policy"], headers["Cache-Control"] = "no-referrer", "no-store"
        return status_code, headers, chunk


class _Guarded(BokehTornado):
    def __init__(self, workspace: Workspace, port: int) -> None:
        self.token = secrets.token_urlsafe(24)
        self._hosts = [f"{name}:{port}" for name in (ADDRESS, "localhost")]
        application = Application(
            FunctionHandler(lambda document: Page(document, workspace).show())
        )
        super().__init__(
            {"/": application},
            extra_websocket_origins=self._hosts,
            transforms=[_Headers],
            log_function=lambda handler: None,  # a log would hold the token
        )

    def resources(self, absolute_url: Any = None) -> Resources:
        return Resources(mode="inline", components=["bokeh", "bokeh-widgets"], log_level="warn")

    def find_handler(self, request: HTTPServerRequest, **more: Any) -> Any:
        own = f"http://{request.host}"
        token = request.query_arguments.get("token", [b""])[0]
        # The host is checked too, or another site could give its own name to this address.
        allowed = request.host in self._hosts and request.headers.get("Origin", own) == own
        if not (allowed and secrets.compare_digest(token, self.token.encode())):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        if request.path not in _PATHS:
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 404})
        return super().find_handler(request, **more)


def serve(folder: Path, port: int) -> None:
    """Show a result until the user ends the command. With `port` 0, a free one is taken."""
    workspace = Workspace(folder, Registry())
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(_listen(workspace, port))
    finally:
        workspace.close()


async def _listen(workspace: Workspace, port: int) -> None:
    try:
        sockets = bind_sockets(port, ADDRESS)
    except OSError as error:
        raise InputError(f"--port {port}: cannot listen there: {error.strerror}") from None
    port = sockets[0].getsockname()[1]
    application, ended = _Guarded(workspace, port), asyncio.Event()
    http = HTTPServer(application)
    http.add_sockets(sockets)
    BaseServer(IOLoop.current(), application, http).start()
    if sys.platform != "win32":
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
                asyncio.get_running_loop().add_signal_handler(number, ended.set)
    PeriodicCallback(workspace.poll, POLL_MILLISECONDS).start()
    print(f"http://{ADDRESS}:{port}/?token={application.token}", flush=True)
    say("Open that address in a browser on this machine. Ctrl-C ends the viewer.")
    await ended.wait()
