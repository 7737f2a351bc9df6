"""The server, and the guard that every request passes: loopback, a token, and no other host or origin."""

import logging
import secrets
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado import httputil, web
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets

from wellposed import InputError
from wellposed.app.folder import Folder
from wellposed.datasets.files import MAX_FILE_BYTES

LOOPBACK = "127.0.0.1"
ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Access:
    """Who may use the server."""

    port: int
    token: str

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?token={self.token}"

    @property
    def hosts(self) -> list[str]:
        return [f"{name}:{self.port}" for name in (LOOPBACK, "localhost")]

    @property
    def cookie(self) -> str:
        """Cookies do not tell ports apart, so the name does."""
        return f"wellposed-{self.port}"

    def _is_token(self, offered: bytes) -> bool:
        return secrets.compare_digest(offered, self.token.encode())

    def in_address(self, request: httputil.HTTPServerRequest) -> bool:
        return any(map(self._is_token, request.query_arguments.get("token", [])))

    def refusal(self, request: httputil.HTTPServerRequest) -> str:
        """Why a request is refused, or nothing.

        The host stops a name that was made to point at this machine. The origin stops another page in
        the same browser, which would bring the cookie along.
        """
        host = request.headers.get("Host", "").lower()
        if host not in self.hosts:
            return "This server answers only under its own address."
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return "This server answers only its own page."
        if self.in_address(request):
            return ""
        cookie = request.cookies.get(self.cookie)
        own = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if own and cookie is not None and self._is_token(cookie.value.encode()):
            return ""
        return "This page needs its token. Open the whole address that `wellposed app` printed."


class _Answering(web.RequestHandler):
    def refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason)


@web.stream_request_body
class _Refusal(_Answering):
    """Answers before any of the body is read."""

    def initialize(self, reason: str) -> None:
        self.reason = reason

    def prepare(self) -> None:
        self.refuse(403, self.reason)

    def data_received(self, chunk: bytes) -> None:
        pass


@web.stream_request_body
class _Upload(_Answering):
    """PUT /upload/NAME keeps a file, and answers with the name that it has in the folder and if it is new."""

    def initialize(self, folder: Folder) -> None:
        self.folder, self.received = folder, bytearray()

    def prepare(self) -> None:
        size = self.request.headers.get("Content-Length", "0")
        if size.isdecimal() and int(size) > MAX_FILE_BYTES:
            limit = f"the limit of {MAX_FILE_BYTES / 1e6:g} MB"
            self.refuse(413, f"{self.path_args[0]} is over {limit}. Export only the period of the test.")

    def data_received(self, chunk: bytes) -> None:
        self.received += chunk

    def put(self, name: str) -> None:
        try:
            earlier = set(self.folder.root.iterdir())
            kept = self.folder.receive(name, bytes(self.received))
            self.finish({"name": kept, "new": self.folder.root / kept not in earlier})
        except InputError as error:
            self.refuse(400, str(error))


class _Download(_Answering):
    """GET /files/PATH gives a file of the folder. Only a PNG is shown; the rest is saved, and never run."""

    def initialize(self, folder: Folder) -> None:
        self.folder = folder

    def get(self, name: str) -> None:
        try:
            path = self.folder.path(name)
            if not path.is_file():
                raise FileNotFoundError
            content = path.read_bytes()
        except InputError as error:
            return self.refuse(403, str(error))
        except OSError:
            return self.refuse(404, "The folder has no such file.")
        self.set_header("Content-Security-Policy", "sandbox; default-src 'none'")
        self.set_header("Cache-Control", "no-cache")
        if path.suffix == ".png":
            self.set_header("Content-Type", "image/png")
        else:
            self.set_header("Content-Type", "application/octet-stream")
            self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(path.name)}")
        self.finish(content)


def _protection(access: Access) -> type[web.OutputTransform]:
    """Headers for every answer. The policy lets the page load nothing from elsewhere, and not be framed."""
    sockets = " ".join(f"ws://{host}" for host in access.hosts)
    policy = (
        "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; img-src 'self' data:; "
        f"style-src 'self' 'unsafe-inline'; connect-src 'self' {sockets}; frame-ancestors 'none'; "
        "form-action 'none'; base-uri 'none'"
    )

    class Protection(web.OutputTransform):
        def __init__(self, request: httputil.HTTPServerRequest) -> None:
            self.admitted = access.in_address(request) and not access.refusal(request)

        def transform_first_chunk(
            self, status_code: int, headers: httputil.HTTPHeaders, chunk: bytes, finishing: bool
        ) -> tuple[int, httputil.HTTPHeaders, bytes]:
            headers.setdefault("Content-Security-Policy", policy)
            headers.update({"X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"})
            if self.admitted:
                headers.add(
                    "Set-Cookie", f"{access.cookie}={access.token}; HttpOnly; SameSite=Strict; Path=/"
                )
            return status_code, headers, chunk

    return Protection


class _Guarded(BokehTornado):  # type: ignore[misc]
    """Requests are checked before they are routed, so no route can be left unguarded."""

    access: Access

    def find_handler(self, request: httputil.HTTPServerRequest, **kwargs: Any) -> Any:
        if reason := self.access.refusal(request):
            return self.get_handler_delegate(request, _Refusal, {"reason": reason})
        return super().find_handler(request, **kwargs)


def start_server(folder: Folder, page: Callable[[Document], Any], port: int = 0) -> tuple[BaseServer, Access]:
    """Listen on the current event loop. `page` fills each new tab's document. Port 0 takes a free one."""
    try:
        sockets = bind_sockets(port, LOOPBACK)
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({error.strerror}). Leave --port out.") from None
    access = Access(sockets[0].getsockname()[1], secrets.token_urlsafe(24))
    settings.resources = "server"
    logging.getLogger("tornado.access").setLevel(logging.CRITICAL)  # Its lines would hold the token.
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)  # It warns of each reload.
    warnings.filterwarnings("ignore", "reference already known")  # A late event of a step that was left.
    silence(EMPTY_LAYOUT)
    routes: Any = [
        (r"/upload/(.*)", _Upload, {"folder": folder}),
        (r"/files/(.*)", _Download, {"folder": folder}),
        (r"/assets/(.*)", web.StaticFileHandler, {"path": ASSETS}),
    ]
    application = _Guarded(
        page,
        extra_patterns=routes,
        extra_websocket_origins=access.hosts,
        include_cookies=[],
        include_headers=[],
        use_index=False,
        ico_path="none",
        transforms=[_protection(access)],
    )
    application.access = access
    listener = HTTPServer(application, max_body_size=MAX_FILE_BYTES)
    listener.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, listener)
    server.start()
    return server, access
