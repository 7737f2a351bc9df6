"""The guards of the server, tried on one that the test starts on loopback."""

import asyncio
import http.client
import threading
from concurrent.futures import Future

import pytest

from wellposed.app.folder import Folder
from wellposed.app.server import start_server
from wellposed.datasets.files import MAX_FILE_BYTES

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    parent = tmp_path_factory.mktemp("served").resolve()
    (parent / "site").mkdir()
    (parent / "secret.txt").write_text("secret")
    (parent / "site" / "link.txt").symlink_to(parent / "secret.txt")
    (parent / "site" / "report.html").write_text("<p>inside</p>")
    started = Future()

    async def run():
        server, access = start_server(Folder(parent / "site"), lambda document: None)
        started.set_result((server, access, stop := asyncio.Event()))
        await stop.wait()
        server.stop()

    thread = threading.Thread(target=asyncio.run, args=(run(),), daemon=True)
    thread.start()
    server, access, stop = started.result(60)

    def ask(path, method="GET", body=None, cookie=True, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", access.port, timeout=60)
        headers |= {"Cookie": f"{access.cookie}={access.token}"} if cookie else {}
        connection.request(method, path, body, headers)
        answer = connection.getresponse()
        answer.text = answer.read().decode(errors="replace")
        connection.close()
        return answer

    ask.access, ask.parent, ask.server = access, parent, server
    yield ask
    server.io_loop.add_callback(stop.set)
    thread.join(60)


def test_it_listens_on_loopback_only(served):
    assert [each.getsockname()[0] for each in served.server._http._sockets.values()] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/?token=wrong",
        "/?token=%ff",
        "/files/report.html",
        "/static/js/bokeh.min.js",
        "/autoload.js",
        "/metadata",
        "/ws",
    ],
)
def test_no_route_answers_without_the_token(served, path):
    answer = served(path, cookie=False)
    assert answer.status == 403 and "token" in answer.text and not answer.getheader("Set-Cookie")


def test_the_token_in_the_address_gives_a_cookie_that_scripts_cannot_read(served):
    answer = served(f"/?token={served.access.token}", cookie=False)
    assert answer.status == 200 and "HttpOnly; SameSite=Strict" in answer.getheader("Set-Cookie")
    assert "default-src 'self'" in answer.getheader("Content-Security-Policy")
    assert served("/", cookie=False, Cookie=f"{served.access.cookie}=wrong").status == 403


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "rebound.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_other_hosts_and_origins_are_refused_even_with_the_token(served, header):
    header = {name: value.format(port=served.access.port) for name, value in header.items()}
    token = f"?token={served.access.token}"
    answers = [served(f"/{token}", **header), served(f"/ws{token}", **SOCKET, **header)]
    answers.append(served(f"/upload/new.csv{token}", "PUT", b"1", **header))
    assert [(answer.status, "only" in answer.text) for answer in answers] == [(403, True)] * 3
    assert not (served.parent / "site" / "new.csv").exists()


def test_another_page_cannot_borrow_the_cookie(served):
    statuses = [
        served("/files/report.html", **{"Sec-Fetch-Site": site}).status
        for site in ("same-site", "same-origin")
    ]
    assert statuses == [403, 200]


@pytest.mark.parametrize(
    "path",
    ["../secret.txt", "%2e%2e%2fsecret.txt", "..%5csecret.txt", "{parent}/secret.txt", "link.txt", "a%00"],
)
def test_a_path_outside_the_folder_is_refused(served, path):
    answer = served("/files/" + path.format(parent=served.parent))
    assert answer.status == 403 and "outside the folder" in answer.text


def test_a_file_of_the_folder_is_saved_and_never_run(served):
    answer = served("/files/report.html")
    assert answer.text == "<p>inside</p>" and answer.getheader("Content-Disposition").startswith("attachment")
    assert served("/files/absent.html").status == 404


def test_uploads_keep_to_the_folder_and_the_limit(served):
    assert served("/upload/P%2030.csv", "PUT", b"1,2").text == '{"name": "P 30.csv", "new": true}'
    assert served("/upload/..%2fescaped.csv", "PUT", b"1").status == 400
    assert served("/upload/empty.csv", "PUT", b"").status == 400
    assert served("/upload/big.csv", "PUT", **{"Content-Length": str(MAX_FILE_BYTES + 1)}).status == 413
    made = {path.name for path in served.parent.rglob("*.csv")}
    assert made == {"P 30.csv"}
