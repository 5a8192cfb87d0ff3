"""Video from the network. PyAV decodes it; TLS is always ours, and the login nearly always."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from types import ModuleType

from chartscan._core.errors import InputError
from chartscan._sources.address import Address
from chartscan._sources.decoder import DECODING
from chartscan._sources.http_file import HttpFile
from chartscan._sources.http_session import Session
from chartscan._sources.link import Link
from chartscan._sources.picture import Pictures
from chartscan._sources.rtsp_relay import Relay
from chartscan._sources.video import decoded, open_container, pyav

# The frame rate is not needed, and finding it takes a second.
_STREAM = {**DECODING, "allowed_media_types": "video", "fpsprobesize": "0"}
_DIRECT = {
    **_STREAM,
    # A playlist from the network must not reach files.
    "protocol_whitelist": "http,https,tcp,tls,udp,rtp,srtp,rtmp,crypto",
    # UDP loses packets, which smears the picture.
    "rtsp_flags": "prefer_tcp",
}
_RELAYED = {**_STREAM, "protocol_whitelist": "tcp", "rtsp_transport": "tcp"}
# FFmpeg opens no connection of its own.
_FETCHED = {**_STREAM, "protocol_whitelist": "none", "http_persistent": "0", "http_multiple": "0"}
_MOST_REDIRECTS = 5
_NO_STREAM = "sent video that cannot be read as a stream. If it is a file, save it."
# FFmpeg's errors for the statuses of HTTP and RTSP.
_STATUSES = {
    "HTTPBadRequestError": 400,
    "HTTPUnauthorizedError": 401,
    "HTTPForbiddenError": 403,
    "HTTPNotFoundError": 404,
    "HTTPTooManyRequestsError": 429,
}


def stream_pictures(address: Address, link: Link, redirects: int = 0) -> Pictures:
    """RTSP or RTMP."""
    av = pyav(f"Reading the stream {link.name}")
    if address.parts.scheme == "rtmp" or (address.user is None and not address.is_tls):
        yield from _direct_pictures(av, address, link)
        return
    with _causes(av, address, link), closing(Relay(address, link)) as relay:
        try:
            with open_container(av, relay.url, options=_RELAYED, timeout=link.timeout) as container:
                yield from decoded(av, container, link)
        except av.FFmpegError:
            if not (relay.fault or relay.detour):
                raise
        if relay.fault:
            raise relay.fault
    if relay.location and not address.is_tls:
        if redirects == _MOST_REDIRECTS:
            raise link.error("redirects without end. Check the URL.")
        yield from stream_pictures(_moved(address, relay.location, link), link, redirects + 1)
    elif relay.detour:
        yield from _direct_pictures(av, address, link, relay.detour)


def _moved(address: Address, location: str, link: Link) -> Address:
    """FFmpeg would take the login along to any host, so redirects are followed here."""
    with suppress(ValueError):
        moved = address.moved(location)
        parts = moved.parts
        if parts.scheme in ("rtsp", "rtsps") and parts.hostname and parts.port != 0:
            return moved
    raise link.error("redirects to something that is not RTSP.")


def http_video_pictures(address: Address, session: Session, is_playlist: bool) -> Pictures:
    """A file, an endless stream, or an HLS playlist."""
    link = session.link
    av = pyav(f"Reading the stream {link.name}")
    faults: list[InputError] = []
    is_encrypted = False
    with _causes(av, address, link), ExitStack() as files:

        def fetch(location: str, _flags: int, options: dict[str, str]) -> HttpFile:
            nonlocal is_encrypted
            is_encrypted |= location.startswith("crypto")
            file = HttpFile(session, address, location, faults)
            # A segment may be a range of a longer file.
            file.seek(int(options.get("offset", 0)))
            return file

        try:
            with open_container(
                av,
                files.enter_context(closing(fetch("", 0, {}))),
                format="hls" if is_playlist else None,
                options=_FETCHED,
                io_open=fetch,
                timeout=link.timeout,
            ) as container:
                yield from decoded(av, container, link)
        except (av.FFmpegError, InputError) as error:
            # Its first bytes were those of a video, so most likely its index comes last.
            if isinstance(error, av.InvalidDataError):
                faults.append(link.error(_NO_STREAM))
            if not faults:
                raise
    if is_encrypted:
        yield from _direct_pictures(av, address, link, "encrypts its playlist's segments")
    elif faults:
        raise faults[0]


def _direct_pictures(av: ModuleType, address: Address, link: Link, detour: str = "") -> Pictures:
    """FFmpeg connects by itself. `detour` is why, where the camera leaves no other way."""
    if address.is_tls:
        raise link.error(f"{detour}. PyAV would have to connect with its certificate unchecked.")
    with _causes(av, address, link):
        # FFmpeg tells neither a dead camera from a silent one, nor an unknown host from either.
        link.connect(address).close()
        try:
            url = address.with_login()
            with open_container(av, url, options=_DIRECT, timeout=link.timeout) as container:
                yield from decoded(av, container, link)
        except av.HTTPUnauthorizedError:
            if not detour or address.user is None:
                raise
            raise link.error(
                f"{detour}, so PyAV has to log in, and PyAV {av.__version__} cannot. The password "
                "may be right. Let the camera take MD5 digests."
            ) from None


@contextmanager
def _causes(av: ModuleType, address: Address, link: Link) -> Iterator[None]:
    try:
        yield
    except (av.FFmpegError, OSError, ValueError) as error:
        raise _stream_error(av, error, address, link) from None


def _stream_error(av: ModuleType, error: Exception, address: Address, link: Link) -> InputError:
    kind = type(error).__name__
    if isinstance(error, av.ExitError):
        return link.timed_out()
    if kind in _STATUSES:
        return link.refused(_STATUSES[kind], address)
    if kind.startswith("HTTP"):
        return link.error("turned the request down. It may be busy, or the path may be wrong.")
    if getattr(error, "errno", None) == errno.EIO:
        return link.error(_NO_STREAM)
    return link.failed(error)
