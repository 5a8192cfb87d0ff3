"""Answers a camera's challenge: basic (RFC 7617) or digest (RFC 7616).

urllib's handlers lack SHA-256, and try a wrong password until the camera locks its user out.
"""

import base64
import hashlib
import re
import secrets
from urllib.request import parse_http_list

from chartscan._sources.address import Address

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}


def authorization(challenges: list[str], address: Address) -> bytes | None:
    """Digest is preferred, as it keeps the password off the wire. None if neither is offered."""
    offers = re.split(r"(?i)(?:^|,)\s*(basic|digest)\b", ",".join(challenges))
    schemes = [scheme.lower() for scheme in offers[1::2]]
    for scheme, fields in zip(schemes, offers[2::2], strict=True):
        if scheme == "digest" and (answer := _digest(_fields(fields), address)):
            return answer.encode("utf-8", "replace")
    if "basic" in schemes:
        login = f"{address.user}:{address.password}".encode("utf-8", "replace")
        return b"Basic " + base64.b64encode(login)
    return None


def _fields(text: str) -> dict[str, str]:
    pairs = (item.partition("=") for item in parse_http_list(text))
    return {key.strip().lower(): value.strip().strip('"') for key, _, value in pairs}


def _digest(challenge: dict[str, str], address: Address) -> str | None:
    algorithm = challenge.get("algorithm", "MD5").upper()
    method = _HASHES.get(algorithm.removesuffix("-SESS"))
    if method is None:
        return None

    def hashed(*parts: str | None) -> str:
        return hashlib.new(method, ":".join(map(str, parts)).encode("utf-8", "replace")).hexdigest()

    realm, nonce = challenge.get("realm", ""), challenge.get("nonce", "")
    own_nonce = secrets.token_hex(8)
    secret = hashed(address.user, realm, address.password)
    if algorithm.endswith("-SESS"):
        secret = hashed(secret, nonce, own_nonce)
    request = hashed("GET", address.target)
    answer = f'Digest username="{address.user}", realm="{realm}", nonce="{nonce}"'
    answer += f', uri="{address.target}"'
    if "algorithm" in challenge:
        answer += f", algorithm={challenge['algorithm']}"
    if "opaque" in challenge:
        answer += f', opaque="{challenge["opaque"]}"'
    if "qop" not in challenge:
        return f'{answer}, response="{hashed(secret, nonce, request)}"'
    response = hashed(secret, nonce, "00000001", own_nonce, "auth", request)
    return f'{answer}, qop=auth, nc=00000001, cnonce="{own_nonce}", response="{response}"'
