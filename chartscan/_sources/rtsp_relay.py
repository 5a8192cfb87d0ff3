"""Stands between FFmpeg and an RTSP camera, to do the login and TLS for it.

FFmpeg cannot trust a certificate by its fingerprint, and most releases know only MD5 digests. So it
talks plain RTSP to a port on loopback, and is never given the password. That goes only over the one
connection whose certificate was checked.
"""

import contextlib
import re
import secrets
import select
import socket
import ssl
import threading
from collections.abc import Iterator

from chartscan._core.errors import InputError
from chartscan._sources.address import Address
from chartscan._sources.http_login import Login
from chartscan._sources.link import Link

# Seconds between looks at whether FFmpeg has given up, and for its last request to get out.
_POLL, _GOODBYE = 0.05, 0.2
# Bytes: a read, and the most that a message may have.
_CHUNK, _LARGEST = 2**18, 2**20
_START = re.compile(rb"\$|RTSP/\d|[A-Z_]+ \S+ RTSP/\d")
_SEQUENCE = re.compile(rb"(?im)^(CSeq:[ \t]*)\d+")
_UNSUPPORTED_TRANSPORT = 461


class Relay:
    """FFmpeg opens `url`. When it has failed, `fault` or `detour` may hold the real cause."""

    def __init__(self, address: Address, link: Link) -> None:
        self.fault: InputError | None = None
        # What the camera asked for that one TCP connection cannot give.
        self.detour: str | None = None
        # Where it redirects to.
        self.location = ""
        self._link, self._login = link, Login(address, link)
        self._camera = link.connect(address)
        self._listener = socket.create_server(("127.0.0.1", 0))
        # The secret path keeps this computer's other users out.
        self.url = f"rtsp://127.0.0.1:{self._listener.getsockname()[1]}/{secrets.token_hex(16)}"
        self._real_url = address.url
        self._request = b""
        self._sequence = 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._done.set()
        self._thread.join(_GOODBYE)

    def _serve(self) -> None:
        with self._listener, self._camera, contextlib.ExitStack() as stack:
            try:
                if player := self._player():
                    self._carry(stack.enter_context(player))
            except InputError as error:
                self.fault = error
            except (OSError, ValueError) as error:
                self.fault = self._link.failed(error)

    def _player(self) -> socket.socket | None:
        while not self._done.is_set():
            if select.select([self._listener], [], [], _POLL)[0]:
                player = self._listener.accept()[0]
                player.settimeout(self._link.timeout)
                with contextlib.suppress(OSError):
                    if self.url.encode() in player.recv(_CHUNK, socket.MSG_PEEK):
                        return player
                player.close()
        return None

    def _carry(self, player: socket.socket) -> None:
        """One thread does both ways, since a TLS connection cannot be shared by two."""
        buffers = {player: bytearray(), self._camera: bytearray()}
        while self.detour is None:
            is_pending = isinstance(self._camera, ssl.SSLSocket) and self._camera.pending()
            for side in [self._camera] if is_pending else select.select(list(buffers), [], [])[0]:
                if not (data := self._received(side)):
                    return
                buffers[side] += data
                if side is player:
                    for message in _messages(buffers[side]):
                        self._to_camera(message)
                else:
                    self._to_player(player, buffers[side])

    def _to_player(self, player: socket.socket, buffer: bytearray) -> None:
        """In one write, since each costs a wait for Python's lock."""
        onward = [
            message if message.startswith(b"$") else self._renumbered(message)
            for message in _messages(buffer)
            if message.startswith(b"$") or self._is_for_player(message)
        ]
        # A player that has gone may have left a TEARDOWN, still to be read.
        with contextlib.suppress(ConnectionError):
            player.sendall(b"".join(onward))

    def _received(self, side: socket.socket) -> bytes:
        with contextlib.suppress(ConnectionError):
            return side.recv(_CHUNK)
        return b""

    def _to_camera(self, message: bytes) -> None:
        if not message.startswith((b"$", b"RTSP/")):
            self._request = message
            self._sequence += 1
            line, _, rest = message.partition(b"\r\n")
            line = line.replace(self.url.encode(), self._real_url.encode())
            method, uri = line.split(b" ")[0], line.partition(b" ")[2].rpartition(b" ")[0]
            if answer := self._login.authorization(method, uri):
                line += b"\r\nAuthorization: " + answer
            message = line + b"\r\n" + _SEQUENCE.sub(rb"\g<1>%d" % self._sequence, rest, 1)
        self._camera.sendall(message)

    def _is_for_player(self, message: bytes) -> bool:
        """A challenge is answered here, by sending the request again."""
        if not (reply := re.match(rb"RTSP/\S+ +(\d+)", message)):
            return True
        status = int(reply[1])
        if status == 401:
            self._login.challenged(re.findall(rb"(?im)^WWW-Authenticate:(.*)", message))
            self._to_camera(self._request)
            return False
        self._login.accepted()
        if status == _UNSUPPORTED_TRANSPORT:
            self.detour = "sends its video only over UDP"
        elif 300 <= status < 400:
            location = re.search(rb"(?im)^Location:[ \t]*(\S+)", message)
            self.location = location[1].decode("latin-1") if location else ""
            self.detour = "redirects to another URL"
        return self.detour is None

    def _renumbered(self, message: bytes) -> bytes:
        """Requests that were sent again have put the camera's count ahead of the player's."""
        asked = _SEQUENCE.search(self._request)
        is_reply = message.startswith(b"RTSP/")
        return _SEQUENCE.sub(asked[0], message, 1) if asked and is_reply else message


def _messages(buffer: bytearray) -> Iterator[bytes]:
    """Takes whole requests, replies and interleaved packets off the buffer's front."""
    while start := _START.search(buffer):
        del buffer[: start.start()]
        if buffer.startswith(b"$"):
            length = 4 + int.from_bytes(buffer[2:4])
        elif blank_line := re.search(rb"\r?\n\r?\n", buffer):
            body = re.search(rb"(?im)^Content-Length:[ \t]*(\d+)", buffer[: blank_line.start()])
            length = blank_line.end() + (int(body[1]) if body else 0)
        else:
            break
        if length > len(buffer):
            break
        yield bytes(buffer[:length])
        del buffer[:length]
    if len(buffer) > _LARGEST or buffer.startswith(b"HTTP/"):
        raise ValueError("not RTSP")
