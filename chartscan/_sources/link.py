"""The connection to a camera: how far it has got, and a cause for each way that it fails."""

import contextlib
import socket
import ssl
import threading
from typing import Literal

from chartscan._core.errors import InputError
from chartscan._sources.address import PASSWORD_VARIABLE, USER_VARIABLE, Address

_STATUSES = {
    403: "does not let this user see the picture (403). Check the user's rights.",
    404: "has no picture at this path (404). Check the URL in the camera's manual.",
    429: "is busy (429). Close its other viewers.",
    503: "is busy (503). Close its other viewers.",
}
_TIME_OUTS = {
    "connecting": "did not answer within {:g} s (timed out). Check its address, power and cable.",
    "waiting": (
        "accepted the connection but stayed silent for {:g} s (timed out). "
        "It may have too many viewers."
    ),
    "receiving": "is too slow: no whole picture came within {:g} s (timed out). Raise --timeout.",
}


class Link:
    """Shared by the thread that reads a camera and the one that waits for it."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name = name
        self.timeout = timeout
        self.stage: Literal["connecting", "waiting", "receiving"] = "connecting"
        self.closed = threading.Event()
        self._socket: socket.socket | None = None

    def connect(self, address: Address, tls: bool = False) -> socket.socket:
        self.stage = "connecting"
        self._socket = socket.create_connection(address.endpoint, self.timeout)
        self.stage = "waiting"
        if tls:
            context = ssl.create_default_context()
            self._socket = context.wrap_socket(self._socket, server_hostname=address.endpoint[0])
        return self._socket

    def close(self) -> None:
        """Also wakes a read that is blocked."""
        self.closed.set()
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name} {cause}")

    def timed_out(self) -> InputError:
        return self.error(_TIME_OUTS[self.stage].format(self.timeout))

    def refused(self, status: int, address: Address) -> InputError:
        if status != 401:
            return self.error(_STATUSES.get(status, f"answered with error {status}."))
        if address.user is not None:
            return self.error("rejected the user name or password (401 Unauthorized).")
        return self.error(
            "wants a user name and password (401 Unauthorized). "
            f"Set {USER_VARIABLE} and {PASSWORD_VARIABLE}."
        )

    def failed(self, error: Exception) -> InputError:
        """The error's own text is never quoted: libraries put the whole URL in it."""
        if isinstance(error, TimeoutError):
            return self.timed_out()
        if isinstance(error, ConnectionRefusedError):
            return self.error("refused the connection. Check the port, and that the service is on.")
        if isinstance(error, socket.gaierror | UnicodeError):
            return self.error("names a host that cannot be found. Check its spelling.")
        if isinstance(error, ssl.SSLCertVerificationError):
            return self.error("has a certificate that is not trusted. Name it in SSL_CERT_FILE.")
        if isinstance(error, ssl.SSLError):
            return self.error("does not speak TLS on this port. Try http://.")
        if isinstance(error, ConnectionError | EOFError):
            return self.error("dropped the connection. It may have too many viewers.")
        if isinstance(error, OSError):
            return self.error(f"cannot be reached: {error.strerror or 'network error'}.")
        return self.error("sent something that is not a picture or video. Check the URL and port.")
