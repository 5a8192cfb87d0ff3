"""Cameras on loopback: real servers, sound and faulty."""

import base64
import contextlib
import hashlib
import itertools
import re
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

USER, PASSWORD = "admin", "s3cr@t/#+ pä55"
# Parts of the password that survive any escaping.
TELLTALES = ("s3cr", "55@")
_SYSTEM_PYTHON = Path("/usr/bin/python3")


class _Camera(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        self.server.logins.append(self.headers.get("Authorization"))
        with contextlib.suppress(OSError):
            if self._is_let_in():
                getattr(self, "_" + re.match(r"/(\w+)", self.path)[1], self._missing)()

    def _is_let_in(self):
        method, given = self.server.method, self.headers.get("Authorization", "")
        if method == "basic":
            challenge = 'Basic realm="camera"'
            is_right = given == "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        elif method:
            challenge = (
                f'Digest realm="cam, 1", qop="auth,auth-int", nonce="n0", algorithm={method}'
            )
            is_right = self._is_right_digest(given, method.lower().replace("-", ""))
        if method and not is_right:
            self._send(b"<html>Unauthorized</html>", status=401, WWW_Authenticate=challenge)
        return not method or is_right

    def _is_right_digest(self, given, algorithm):
        def hashed(text):
            return hashlib.new(algorithm, text.encode()).hexdigest()

        said = {key: a or b for key, a, b in re.findall(r'(\w+)=(?:"([^"]*)"|([^,]*))', given)}
        secret, request = hashed(f"{USER}:cam, 1:{PASSWORD}"), hashed(f"GET:{self.path}")
        middle = f"n0:{said.get('nc')}:{said.get('cnonce')}:auth"
        return said.get("response") == hashed(f"{secret}:{middle}:{request}")

    def _send(self, body, kind="image/jpeg", status=200, **headers):
        self.send_response(status)
        for key, value in {"Content_Type": kind, **headers}.items():
            self.send_header(key.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def _missing(self):
        self._send(b"", status=404)

    def _busy(self):
        self._send(b"", status=503)

    def _snapshot(self):
        data = next(self.server.pictures)
        self._send(data, Content_Length=len(data))

    def _moved(self):
        self._send(b"", status=302, Location=self.path.partition("?to=")[2])

    def _login(self):
        self._send(b"<!DOCTYPE html><title>Log in</title>", "text/html")

    def _mjpeg(self):
        self._send(b"", "multipart/x-mixed-replace; boundary=--edge")
        for data in self.server.pictures:
            self.wfile.write(b"--edge\r\nContent-Type: image/jpeg\r\n\r\n" + data + b"\r\n")
            time.sleep(0.01)

    def _slow(self):
        self._send(b"")
        for byte in next(self.server.pictures):
            self.wfile.write(bytes([byte]))
            time.sleep(0.02)


@contextlib.contextmanager
def http_camera(pictures, method=None):
    """Serves encoded pictures in turn. `method` is basic, or a digest's MD5 or SHA-256."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Camera) as server:
        server.pictures, server.method, server.logins = itertools.cycle(pictures), method, []
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextlib.contextmanager
def faulty_camera(fault):
    """The host and port of one that is refusing, silent or dead."""
    with socket.socket() as server, contextlib.ExitStack() as stack:
        server.bind(("127.0.0.1", 0))
        if fault != "refusing":
            server.listen(8 if fault == "silent" else 0)
        if fault == "dead":
            # Once its queue is full, a port drops what comes, as an unplugged camera does.
            for _ in range(4):
                filler = stack.enter_context(socket.socket())
                filler.setblocking(False)
                filler.connect_ex(server.getsockname())
        yield f"127.0.0.1:{server.getsockname()[1]}"


@contextlib.contextmanager
def rtsp_camera(clip, method):
    """The host and port of a server that plays the clip at /stream."""
    reason = "RTSP is tested against GStreamer's server: see the packages in .ci/run"
    if not _SYSTEM_PYTHON.exists():
        pytest.skip(reason)
    script = Path(__file__).with_name("rtsp_server.py")
    command = [_SYSTEM_PYTHON, "-I", script, clip, method, USER, PASSWORD]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline().strip()
            if not port:
                pytest.skip(reason)
            yield f"127.0.0.1:{port}"
        finally:
            server.kill()
