"""Asks an ONVIF camera what it is, and where its main stream is.

zeep writes and reads the messages, by the WSDL files of onvif-zeep-async. They travel over our own
connection, since that library's client takes the login to whichever address the camera names.
"""

import importlib.util
import logging
import re
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, urlsplit

import requests
import zeep
from zeep.wsse.username import UsernameToken

from chartscan._core.errors import InputError
from chartscan._sources.address import Address
from chartscan._sources.frame import Device
from chartscan._sources.http_session import HTTP_ERRORS, Session
from chartscan._sources.link import Link, LoginError
from chartscan._sources.redact import redact

# The one path that the specification fixes.
_DEVICE_PATH = "/onvif/device_service"
_DEVICE = "devicemgmt.wsdl", "{http://www.onvif.org/ver10/device/wsdl}DeviceBinding"
_MEDIA = "media.wsdl", "{http://www.onvif.org/ver10/media/wsdl}MediaBinding"
_OVER_RTSP = {"Stream": "RTP-Unicast", "Transport": {"Protocol": "RTSP"}}
_STREAM_SCHEMES = ("rtsp", "rtsps", "http", "https")
_NOT_AUTHORIZED = re.compile(r"(?i)not ?authori[sz]ed|FailedAuthentication|InvalidSecurity")
# Bytes of a reply, and characters of a camera's word about itself.
_LARGEST_REPLY, _LONGEST_WORD = 2**22, 80

_loading = threading.Lock()
# zeep logs what it cannot parse, with the camera's text.
logging.getLogger("zeep").addHandler(logging.NullHandler())


def load_schemas(purpose: str) -> None:
    """It takes about a second, once. `purpose` starts the sentence if the library is missing."""
    try:
        for name, _ in (_DEVICE, _MEDIA):
            _document(name)
    except (ImportError, OSError):
        raise InputError(
            f"{purpose} needs another library. Run: pip install onvif-zeep-async"
        ) from None


def resolve(address: Address, link: Link) -> tuple[Address, Device | None]:
    """The main stream, always on the host that the user named, and what the camera says it is."""
    path = address.parts.path if address.parts.path.strip("/") else _DEVICE_PATH
    service = replace(address, parts=address.parts._replace(scheme="http", path=path))
    try:
        camera = _Camera(service, link)
        return camera.main_stream(), camera.device()
    except InputError:
        raise
    except Exception:
        # zeep and lxml fail on a mangled reply in more ways than they document.
        raise _garbled(link) from None


class _Camera:
    def __init__(self, service: Address, link: Link) -> None:
        self._service, self._link = service, link
        self._session = Session(link)
        self._clock_error = timedelta()
        self._set_clock()

    def main_stream(self) -> Address:
        capabilities = self._ask(_DEVICE, self._service, "GetCapabilities", Category="Media")
        if not (capabilities.Media and capabilities.Media.XAddr):
            raise self._link.error("offers no ONVIF media service. Give its rtsp:// URL.")
        media = self._media_service(urlsplit(capabilities.Media.XAddr.strip()))
        profiles = self._ask(_MEDIA, media, "GetProfiles")
        if not profiles:
            raise self._link.error("lists no ONVIF media profile. Give its rtsp:// URL.")
        token = max(profiles, key=_pixels).token
        reply = self._ask(_MEDIA, media, "GetStreamUri", StreamSetup=_OVER_RTSP, ProfileToken=token)
        stream = urlsplit(reply.Uri.strip())
        if stream.scheme not in _STREAM_SCHEMES:
            raise self._link.error("names a stream that is neither RTSP nor HTTP.")
        return self._on_named_host(stream, stream.port)

    def device(self) -> Device | None:
        """A viewer's account may lack the right to ask, which costs no picture."""
        try:
            said = self._ask(_DEVICE, self._service, "GetDeviceInformation")
        except InputError:
            return None
        names = ("Manufacturer", "Model", "FirmwareVersion", "SerialNumber")
        return Device(*(_word(getattr(said, name, None)) for name in names))

    def _set_clock(self) -> None:
        """A login is signed with the time, and a camera refuses one that is far from its own."""
        # Against the specification, some want a login even to tell the time.
        untold = LoginError, _ReplyError, AttributeError, TypeError, ValueError, OverflowError
        with suppress(*untold):
            reply = self._ask(_DEVICE, self._service, "GetSystemDateAndTime", is_signed=False)
            date, time = reply.UTCDateTime.Date, reply.UTCDateTime.Time
            day = datetime(date.Year, date.Month, date.Day, tzinfo=UTC)
            stated = day + timedelta(hours=time.Hour, minutes=time.Minute, seconds=time.Second)
            self._clock_error = stated - datetime.now(UTC)
            return
        if self._session.server_time:
            self._clock_error = self._session.server_time - datetime.now(UTC)

    def _media_service(self, stated: SplitResult) -> Address:
        """Behind a router a camera knows neither the host nor the port by which we reach it."""
        named = self._service.parts
        is_direct = (stated.scheme, stated.hostname) == (named.scheme, named.hostname)
        port = stated.port if is_direct and stated.port else named.port
        return self._on_named_host(stated._replace(scheme=named.scheme), port)

    def _on_named_host(self, stated: SplitResult, port: int | None) -> Address:
        host = self._service.endpoint[0]
        netloc = (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")
        return replace(self._service, parts=stated._replace(netloc=netloc))

    def _ask(
        self,
        port: tuple[str, str],
        to: Address,
        operation: str,
        is_signed: bool = True,
        **values: Any,
    ) -> Any:
        token = None
        if is_signed and to.user is not None:
            now = datetime.now(UTC) + self._clock_error
            token = UsernameToken(
                to.user, to.password, use_digest=True, created=now, zulu_timestamp=True
            )
        settings = zeep.Settings(strict=False, forbid_dtd=True)
        # Without a signature, a challenge is not answered: the password is tried once only.
        transport = _Transport(self._session, to if is_signed else replace(to, user=None))
        client = zeep.Client(_document(port[0]), token, transport, settings=settings)
        try:
            return client.create_service(port[1], to.parts.geturl())[operation](**values)
        except InputError:
            raise
        except zeep.exceptions.Fault as fault:
            said = f"{fault.message} {fault.code} {[code.text for code in fault.subcodes or ()]}"
            if _NOT_AUTHORIZED.search(said):
                raise self._link.refused(401, to) from None
            raise _ReplyError(
                f"{self._link.name} turned down the ONVIF request {operation}. "
                "Check that ONVIF is on, and that this user may use it."
            ) from None
        except Exception:
            raise _garbled(self._link) from None


class _ReplyError(InputError):
    """The camera answered, but not as it was asked to."""


class _Transport(zeep.Transport):
    def __init__(self, session: Session | None = None, address: Address | None = None) -> None:
        super().__init__()
        self._session, self._address = session, address

    def load(self, url: str) -> bytes:
        """Schemas are read from the library's files, never from the network."""
        return Path(url).read_bytes()

    def post(self, address: str, message: bytes, headers: dict[str, str]) -> requests.Response:
        assert self._session and self._address
        reply = requests.Response()
        try:
            with self._session.post(self._address, message, headers["Content-Type"]) as response:
                reply.status_code, reply._content = response.status, response.read(_LARGEST_REPLY)
        except HTTP_ERRORS as error:
            link = self._session.link
            raise link.failed(error) if isinstance(error, OSError) else _garbled(link) from None
        return reply


def _document(name: str) -> Any:
    with _loading:
        return _loaded(name)


@cache
def _loaded(name: str) -> Any:
    # Importing the library would turn on logging for the whole program.
    spec = importlib.util.find_spec("onvif")
    if spec is None or spec.origin is None:
        raise ImportError(name)
    path = Path(spec.origin).with_name("wsdl") / name
    # Its annotation asks for the class, but it uses an instance.
    transport: Any = _Transport()
    return zeep.wsdl.Document(str(path), transport, settings=zeep.Settings(strict=False))


def _pixels(profile: Any) -> int:
    """The main stream is the largest. Of equal ones, the first is taken."""
    with suppress(AttributeError, TypeError):
        size = profile.VideoEncoderConfiguration.Resolution
        return size.Width * size.Height
    return 0


def _word(said: object) -> str:
    text = " ".join(said.split()) if isinstance(said, str) else ""
    return redact("".join(filter(str.isprintable, text)))[:_LONGEST_WORD]


def _garbled(link: Link) -> InputError:
    return _ReplyError(
        f"{link.name} sent a reply that is not ONVIF, or is damaged. Check the port, and that "
        "ONVIF is on in the camera; or give its rtsp:// URL."
    )
