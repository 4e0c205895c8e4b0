"""A web server on loopback that serves a folder, and misbehaves on request."""

import re
import threading
from collections import defaultdict, deque
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote_plus

PAGE = b"<!DOCTYPE html>\n<html><body>Please enable JavaScript.</body></html>"


class Server(ThreadingHTTPServer):
    """`url` is the mirror's address, and `requests` lists each (file name, Range header).

    A fault is a status such as 429, or one of: `cut` (half of the bytes, then the connection
    drops), `corrupt` (one wrong byte), `page` (HTML with status 200), `whole` (the range is
    ignored), `silent` (no answer) and `drop` (the connection closes at once).
    """

    def __init__(self, folder, made=lambda name: None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self._made = Path(folder), made
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.requests = []
        self.retry_after = None
        self.closing = threading.Event()
        self.faults = defaultdict(deque)
        self.lasting = None

    def content(self, name):
        """Return a file that is made on request, or else the folder's, or else None."""
        path = self.folder / name
        stored = ".." not in name.split("/") and path.is_file()
        return self._made(name) or (path.read_bytes() if stored else None)

    def fail(self, name, *faults):
        """Answer the next requests for `name` with these faults, one each."""
        self.faults[name].extend(faults)

    def fail_always(self, fault):
        """Answer every request with this fault; None ends that."""
        self.lasting = fault


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        # As S3 does, read a bare plus sign as a space.
        name = unquote_plus(self.path).lstrip("/")
        server, wanted = self.server, self.headers.get("Range")
        server.requests.append((name, wanted))
        fault = server.faults[name].popleft() if server.faults[name] else server.lasting
        if fault == "silent":
            server.closing.wait(30)
        if fault in ("silent", "drop"):
            return None
        if fault == "page":
            return self._answer(200, PAGE, {"Content-Type": "text/html"})
        if isinstance(fault, int):
            wait = {"Retry-After": server.retry_after} if server.retry_after else {}
            return self._answer(fault, b"", wait)
        if (content := server.content(name)) is None:
            return self._answer(404, b"", {})
        if fault == "corrupt":
            content = content[:-1] + bytes([content[-1] ^ 1])
        if not wanted or fault == "whole":
            return self._answer(200, content, {}, cut=fault == "cut")
        start = int(re.fullmatch(r"bytes=(\d+)-", wanted)[1])
        if start >= len(content):
            return self._answer(416, b"", {})
        span = {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"}
        return self._answer(206, content[start:], span, cut=fault == "cut")

    def _answer(self, status, content, headers, cut=False):
        with suppress(ConnectionError):
            self.send_response(status)
            for key, value in {"Content-Length": len(content), **headers}.items():
                self.send_header(key, str(value))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if cut else content)


@contextmanager
def serve(folder, **options):
    """Yield a running Server for `folder`."""
    with Server(folder, **options) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
