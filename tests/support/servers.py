"""Servers on loopback that count their requests, and fail on demand."""

import contextlib
import hashlib
import http.client
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


@dataclass
class Site:
    files: dict = field(
        default_factory=dict
    )  #: by path, without the first slash, with a query or not
    headers: dict = field(default_factory=dict)  #: what is added to each answer with a file
    moved: dict = field(default_factory=dict)  #: the address that a path redirects to
    #: What happens to the next requests whose path holds a key: a status, "cut", "stall" or None.
    faults: dict = field(default_factory=dict)
    requests: list = field(default_factory=list)  #: method, path and range
    heard: list = field(default_factory=list)  #: the address as it came, and its authorization
    sent: int = 0
    ranges: bool = True
    if_range: bool = True
    missing: int = 404
    fallback: bytes | None = None  #: the answer to every other address
    after_fault: object = None
    upstream: tuple | None = None  #: the host and port of a server that answers instead
    url: str = ""

    def add_folder(self, folder, name):
        for file in folder.rglob("*"):
            if file.is_file():
                self.files[f"{name}/{file.relative_to(folder).as_posix()}"] = file.read_bytes()

    def gets(self, name):
        return sum(m == "GET" and path.endswith(name) for m, path, _ in self.requests)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # or an upload waits a second for leave to continue

    def answer(self):
        site, path = self.server.site, unquote(self.path[1:])
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        site.requests.append((self.command, path, self.headers.get("Range")))
        site.heard.append((self.path, self.headers.get("Authorization")))
        key = f"{self.command} {path}"
        fault = next((left.pop(0) for k, left in site.faults.items() if k in key and left), None)
        if isinstance(fault, int):
            status, headers, data = fault, {"Retry-After": "7"} if fault == 429 else {}, b""
        elif path in site.moved:
            status, headers, data = 302, {"Location": site.moved[path]}, b""
        elif site.upstream:
            status, headers, data = self.forwarded(site, body)
        else:
            status, headers, data = self.served(site, path)
        if fault and site.after_fault:
            site.after_fault()
        self.send_response(status)
        for name, value in ({"Content-Length": len(data), "Connection": "close"} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            data = data[: (len(data) + 1) // 2] if fault in ("cut", "stall") else data
            site.sent += len(data)
            with contextlib.suppress(ConnectionError):
                self.wfile.write(data)
                if fault == "stall":
                    self.rfile.read()  # until the client hangs up

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def served(self, site, path):
        path = path if path in site.files else path.partition("?")[0]
        if (data := site.files.get(path, site.fallback)) is None:
            return site.missing, {}, b""
        headers = {"ETag": f'"{hashlib.sha256(data).hexdigest()}"'} | site.headers
        is_current = self.headers.get("If-Range") == headers["ETag"] or not site.if_range
        if site.ranges and is_current and (span := self.headers.get("Range")):
            start = int(span.removeprefix("bytes=").rstrip("-"))
            headers["Content-Range"] = f"bytes {start}-{len(data) - 1}/{len(data)}"
            return 206, headers, data[start:]
        return 200, headers, data

    def forwarded(self, site, body):
        with contextlib.closing(http.client.HTTPConnection(*site.upstream)) as connection:
            headers = {k: v for k, v in self.headers.items() if k != "Expect"}
            connection.request(self.command, self.path, body, headers)
            response = connection.getresponse()
            kept = {k: v for k, v in response.getheaders() if k not in ("Server", "Date")}
            return response.status, kept, response.read()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(**settings):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.site = Site(url=f"http://127.0.0.1:{server.server_port}", **settings)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server.site
        finally:
            server.shutdown()
