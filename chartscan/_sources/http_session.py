"""Requests to one camera over HTTP, through its redirects, cookies and login."""

import contextlib
import http.client
from collections.abc import Iterator
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPResponse
from http.cookiejar import CookieJar
from urllib.request import Request

from chartscan._core.version import __version__
from chartscan._sources.address import Address
from chartscan._sources.http_login import Login
from chartscan._sources.link import Link

HTTP_ERRORS = (OSError, ValueError, http.client.HTTPException)

_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REQUESTS = 12
# SOAP sends its faults with 400 or 500.
_SOAP_ANSWERS, _NO_SERVICE = (200, 400, 500), (404, 405, 501)


class Session:
    def __init__(self, link: Link) -> None:
        self.link = link
        # The camera's clock, by its last answer.
        self.server_time: datetime | None = None
        self._cookies = CookieJar()

    def get(self, address: Address, start: int = 0) -> AbstractContextManager[HTTPResponse]:
        """From byte `start` on. The password goes only to the host that the user named."""
        headers = {"Range": f"bytes={start}-"} if start else {}
        return self._exchange(address, None, headers, (206 if start else 200,))

    def post(
        self, address: Address, body: bytes, kind: str
    ) -> AbstractContextManager[HTTPResponse]:
        """A SOAP request. Its body may hold a login, so it follows no redirect to another host."""
        return self._exchange(address, body, {"Content-Type": kind}, _SOAP_ANSWERS)

    @contextlib.contextmanager
    def _exchange(
        self, address: Address, body: bytes | None, own: dict[str, str], answers: tuple[int, ...]
    ) -> Iterator[HTTPResponse]:
        login, host = Login(address, self.link), address.parts.hostname
        for _ in range(_MOST_REQUESTS):
            request = Request(address.url, body)
            with contextlib.closing(http.client.HTTPConnection(*address.endpoint)) as connection:
                connection.sock = self.link.hold(self.link.connect(address))
                headers = self._headers(request, login, body or b"") | own
                connection.request(request.get_method(), address.target, body, headers)
                with connection.getresponse() as response:
                    self.link.stage = "receiving"
                    self._cookies.extract_cookies(response, request)
                    self._note_time(response)
                    if response.status in answers:
                        response.url = request.full_url
                        yield response
                        return
                    if response.status in _REDIRECTS:
                        address = self.moved(address, response.getheader("Location", ""))
                        if body and address.parts.hostname != host:
                            raise self.link.error("redirects to another host, which gets no login.")
                        login = Login(address, self.link)
                    elif response.status == 401:
                        challenges = response.headers.get_all("WWW-Authenticate", [])
                        if body and not challenges:
                            raise self.link.refused(401, address)
                        login.challenged([text.encode("latin-1") for text in challenges])
                    elif body and response.status in _NO_SERVICE:
                        raise self.link.error(
                            f"has no ONVIF service at this port ({response.status}). "
                            "Check the port, and that ONVIF is on in the camera."
                        )
                    else:
                        raise self.link.refused(response.status, address)
        raise self.link.error("redirects without end. Check the URL.")

    def _note_time(self, response: HTTPResponse) -> None:
        with contextlib.suppress(ValueError, OverflowError):
            stated = parsedate_to_datetime(response.getheader("Date", ""))
            self.server_time = stated if stated.tzinfo else stated.replace(tzinfo=UTC)

    def moved(self, address: Address, location: str) -> Address:
        moved = address.moved(location)
        if not moved.is_http:
            raise self.link.error("points to something that is not plain HTTP or HTTPS.")
        if address.fingerprint and not moved.is_tls:
            raise self.link.error("points to a URL without TLS, where no fingerprint holds.")
        return moved

    def _headers(self, request: Request, login: Login, body: bytes) -> dict[str, str | bytes]:
        method = request.get_method().encode()
        self._cookies.add_cookie_header(request)
        headers: dict[str, str | bytes | None] = {
            "Host": request.host,
            "User-Agent": f"chartscan/{__version__}",
            "Cookie": request.get_header("Cookie"),
            "Authorization": login.authorization(method, request.selector.encode(), body),
        }
        return {name: value for name, value in headers.items() if value}
