"""Snapshots and MJPEG over HTTP, with no library beyond Python's own."""

import contextlib
import http.client
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import PurePosixPath
from urllib.parse import urljoin, urlsplit

from chartscan._core.errors import InputError
from chartscan._core.version import __version__
from chartscan._sources.address import Address
from chartscan._sources.bounds import MAX_FILE_BYTES
from chartscan._sources.http_login import authorization
from chartscan._sources.kinds import HEAD_BYTES, kind_of, why_no_picture
from chartscan._sources.link import Link
from chartscan._sources.mjpeg import split_jpegs
from chartscan._sources.picture import Picture, Pictures
from chartscan._sources.still import decode_still
from chartscan._sources.video import stream_pictures

_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REQUESTS = 8
# Broken snapshots in a row before the camera is given up.
_TRIES = 3
# Seconds between snapshots: a frame's time, so that the next is a new one.
_PAUSE = 0.04
_CHUNK = 2**16


def http_pictures(address: Address, link: Link) -> Pictures:
    """A snapshot is fetched again for each picture."""
    broken = 0
    try:
        while True:
            with _get(address, link) as response:
                head = response.read(HEAD_BYTES)
                body = chain([head], iter(lambda: response.read1(_CHUNK), b""))
                content_type = response.headers.get_content_type()
                if content_type.startswith("multipart/"):
                    yield from _mjpeg_pictures(body, link)
                    return
                kind = kind_of(head, PurePosixPath(address.parts.path).suffix)
                if kind == "video" or head.startswith(b"#EXTM3U"):
                    break
                if kind == "other":
                    raise link.error(why_no_picture(head))
                data = _whole(body, link)
            try:
                frame = decode_still(data, link.name)
            except InputError:
                if (broken := broken + 1) == _TRIES:
                    raise
            else:
                broken = 0
                yield Picture.of(frame, is_snapshot=True)
            if link.closed.wait(_PAUSE):
                return
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise link.failed(error) from None
    yield from stream_pictures(address, link)


@contextlib.contextmanager
def _get(address: Address, link: Link) -> Iterator[http.client.HTTPResponse]:
    """The password is offered once, and only to the host that the user named."""
    login = None
    for _ in range(_MOST_REQUESTS):
        headers = {"Host": address.parts.netloc, "User-Agent": f"chartscan/{__version__}"}
        with contextlib.closing(http.client.HTTPConnection(*address.endpoint)) as connection:
            connection.sock = link.connect(address, tls=address.parts.scheme == "https")
            connection.request("GET", address.target, headers={**headers, **(login or {})})
            with connection.getresponse() as response:
                link.stage = "receiving"
                if response.status == 200:
                    yield response
                    return
                challenges = response.headers.get_all("WWW-Authenticate", [])
                if response.status in _REDIRECTS:
                    address, login = _redirected(address, response.getheader("Location", "")), None
                elif response.status != 401 or login or address.user is None:
                    raise link.refused(response.status, address)
                elif answer := authorization(challenges, address):
                    login = {"Authorization": answer}
                else:
                    raise link.error("wants a kind of login other than basic or digest.")
    raise link.error("redirects without end. Check the URL.")


def _redirected(address: Address, location: str) -> Address:
    parts = urlsplit(urljoin(address.parts.geturl(), location))
    moved = replace(address, parts=parts)
    if not moved.is_http:
        raise ValueError("redirected away from HTTP")
    is_downgrade = (address.parts.scheme, parts.scheme) == ("https", "http")
    is_trusted = parts.hostname == address.parts.hostname and not is_downgrade
    return moved if is_trusted else Address(address.name, parts)


def _whole(body: Iterator[bytes], link: Link) -> bytes:
    data = bytearray()
    for chunk in body:
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise link.error(f"sent a picture over the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return bytes(data)


def _mjpeg_pictures(body: Iterator[bytes], link: Link) -> Pictures:
    for data in split_jpegs(body):
        with contextlib.suppress(InputError):
            yield Picture.of(decode_still(data, link.name))
