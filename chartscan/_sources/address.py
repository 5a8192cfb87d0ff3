"""A camera's URL, with its login kept apart."""

import os
import re
from dataclasses import dataclass, field, replace
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

from chartscan._core.errors import InputError
from chartscan._sources.redact import redact

USER_VARIABLE, PASSWORD_VARIABLE = "CHARTSCAN_USER", "CHARTSCAN_PASSWORD"

_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322, "rtmp": 1935, "onvif": 80}
_URL = re.compile(r"\s*([A-Za-z][A-Za-z0-9+.-]+)://(.*?)\s*", re.S)
_BARE_ADDRESS = re.compile(r"(?i)(rtsp|https?):|([^/\\]*@)?\d{1,3}(\.\d{1,3}){3}(:\d+)?(/|$)")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
# Characters with a meaning in a URL, which stay as they were typed.
_SYNTAX = "%/:=&?~+!$,;'@()*[]"


@dataclass(frozen=True)
class Address:
    # Safe to print, unlike the parts and the login.
    name: str
    parts: SplitResult = field(repr=False)
    user: str | None = field(default=None, repr=False)
    password: str = field(default="", repr=False)
    # Of the one certificate to trust, in place of any that an authority has signed.
    fingerprint: str | None = None

    @property
    def is_tls(self) -> bool:
        return self.parts.scheme in ("https", "rtsps")

    @property
    def is_http(self) -> bool:
        return self.parts.scheme in ("http", "https")

    @property
    def endpoint(self) -> tuple[str, int]:
        return self.parts.hostname or "", self.parts.port or _PORTS[self.parts.scheme]

    @property
    def target(self) -> str:
        """The path and query, as a request names them."""
        query = f"?{self.parts.query}" if self.parts.query else ""
        return quote((self.parts.path or "/") + query, _SYNTAX, errors="replace")

    @property
    def url(self) -> str:
        """Without the login. Its query may still hold a password."""
        return f"{self.parts.scheme}://{self.parts.netloc}{self.target}"

    def with_login(self) -> str:
        """The whole URL. Never print it."""
        if self.user is None:
            return self.url
        return self.url.replace("://", f"://{_escaped(self.user)}:{_escaped(self.password)}@", 1)

    def moved(self, location: str) -> "Address":
        """Where a redirect or a playlist points.

        The login and the fingerprint go along only to the same host, and never out of TLS.
        """
        parts = urlsplit(urljoin(self.parts.geturl(), location))
        parts = parts._replace(netloc=parts.netloc.rpartition("@")[2])
        moved = replace(self, parts=parts)
        is_trusted = parts.hostname == self.parts.hostname and (moved.is_tls or not self.is_tls)
        return moved if is_trusted else Address(self.name, parts)


def is_url(source: str) -> bool:
    return bool(_URL.fullmatch(source))


def lacks_scheme(source: str) -> bool:
    """It was meant as a camera's URL, as in 192.0.2.7/snapshot.jpg."""
    return bool(_BARE_ADDRESS.match(source))


def parse_address(source: str) -> Address:
    """`${NAME}` stands for an environment variable. A missing login comes from the environment."""
    name = redact(source.strip())
    scheme, _, rest = source.strip().partition("://")
    if scheme.lower() not in _PORTS:
        raise InputError(
            f"{name} cannot be opened. A camera's URL starts with rtsp:// or http://, or onvif://."
        )
    login, rest = _split_login(rest, name)
    try:
        parts = urlsplit(f"{scheme}://{_expanded(rest, name)}")
        if not parts.hostname or parts.port == 0 or re.search(r"[\x00-\x20]", parts.netloc):
            raise ValueError
    except ValueError:
        raise InputError(f"{name} has no valid host and port. Check the URL.") from None
    user, colon, password = (unquote(_expanded(text, name)) for text in login.partition(":"))
    if not colon:
        password = os.environ.get(PASSWORD_VARIABLE, "")
    if not login and USER_VARIABLE not in os.environ:
        return Address(name, parts)
    return Address(name, parts, user if login else os.environ[USER_VARIABLE], password)


def _split_login(rest: str, name: str) -> tuple[str, str]:
    """People paste passwords that hold @, / or #. Where that leaves the host in doubt, we stop."""
    authority = re.split(r"[/?]", rest)[0]
    login, _, host = authority.rpartition("@")
    is_plain_host = re.fullmatch(r"\[.*\](:\d+)?|[^:]+:\d+|[^:]+\.[^:]+", host)
    if "@" not in rest[len(authority) :] or is_plain_host or ":" not in authority:
        return login, rest[len(authority) - len(host) :]
    if rest.count("@") > 1:
        raise InputError(
            f"{name} has more than one @, so its host is in doubt. "
            f"Leave the password out of the URL, and set {PASSWORD_VARIABLE}."
        )
    login, _, rest = rest.partition("@")
    return login, rest


def _expanded(text: str, name: str) -> str:
    def value(variable: re.Match[str]) -> str:
        if variable[1] not in os.environ:
            raise InputError(f"{name} needs the environment variable {variable[1]}. Set it.")
        return _escaped(os.environ[variable[1]])

    return _VARIABLE.sub(value, text)


def _escaped(text: str) -> str:
    return quote(text, safe="", errors="replace")
