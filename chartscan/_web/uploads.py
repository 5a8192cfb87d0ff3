"""What a request brings: a picture's bytes and plain options. It never names a path or a URL."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from chartscan._core.choices import suggestion
from chartscan._core.errors import InputError
from chartscan._core.options import Options, parse_points
from chartscan._core.tables import known_name
from chartscan._limits.sets import builtin_sets
from chartscan._report.text import one_line
from chartscan._report.typed import NUMBERS, typed_number
from chartscan._sources.frame import Frame
from chartscan._sources.kinds import HEAD_BYTES, picture_format
from chartscan._sources.open import frame_of_bytes

# Enough for the RAW file of a 60 MP camera.
UPLOAD_LIMIT_MB = 100
# Bytes. A form's few readings take far less.
_FORM_LIMIT = 20_000
_LONGEST_NAME = 120

_WORDS = ("chart", "variant", "setup", "gamma", "required_level", "limits")
# An upload is never waited for.
_NUMBERS = [name for name in NUMBERS if name != "timeout"]
_POINTS = ("corners", "screen_corners")
# These are the guard's and the upload's own.
_OTHERS = ("token", "name", "profile")


@dataclass(frozen=True)
class Upload:
    data: bytes
    # Only ever shown.
    name: str

    @cached_property
    def frame(self) -> Frame:
        return frame_of_bytes(self.data, self.name)

    @property
    def suffix(self) -> str:
        """By its content. LibRaw opens any RAW file under the suffix of one."""
        kind = "DNG" if self.frame.shot.raw else picture_format(self.data[:HEAD_BYTES]) or "PNG"
        return "." + {"JPEG": "jpg", "JPEG2000": "jp2"}.get(kind, kind.lower())


async def upload_of(request: Request) -> Upload:
    too_large = f"The picture is over the upload limit of {UPLOAD_LIMIT_MB} MB."
    data = await _body(request, UPLOAD_LIMIT_MB * 10**6, too_large)
    if not data:
        raise InputError("The request has no picture. Send the file itself as the body.")
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("Send the picture itself as the body, and not in a form.")
    name = one_line(request.query_params.get("name", ""))[:_LONGEST_NAME]
    return Upload(data, name or "The picture")


async def form_of(request: Request) -> dict[str, Any]:
    data = await _body(request, _FORM_LIMIT, "The form is too long.")
    try:
        form = json.loads(data or b"{}")
    except (ValueError, RecursionError):
        form = None
    if not isinstance(form, dict):
        raise InputError("The body must be a JSON object.")
    return form


async def _body(request: Request, limit: int, too_large: str) -> bytes:
    stated = request.headers.get("content-length", "0")
    if stated.isdecimal() and int(stated) > limit:
        raise HTTPException(413, too_large)
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > limit:
            raise HTTPException(413, too_large)
    return bytes(data)


def options_of(request: Request, base: Options) -> Options:
    """`base` holds the server's own options, which alone may name files."""
    readers: dict[str, Callable[[str, str], Any]] = dict.fromkeys(_WORDS, lambda text, _: text)
    readers |= dict.fromkeys(_NUMBERS, lambda text, name: typed_number(text, name, name))
    readers |= dict.fromkeys(_POINTS, parse_points)
    readers["limits"] = lambda text, _: known_name(text, builtin_sets(), "set of limits")
    given = {}
    for key, text in request.query_params.items():
        name = key.replace("-", "_")
        if name not in readers and name not in _OTHERS:
            raise InputError(f"There is no parameter {key!r}. {suggestion(name, list(readers))}")
        if name in readers and text:
            given[name] = readers[name](text, name)
    return replace(base, **given)


def number(text: Any, name: str) -> float:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        raise InputError(f"{name} takes a number, not {text!r}.") from None
