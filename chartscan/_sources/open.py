"""Opens any source. What a still file does not need is imported only when it is used."""

import io
import os
import re
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from PIL import Image

from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.extras import require
from chartscan._core.options import Options
from chartscan._sources.address import Address, is_url, lacks_scheme, parse_address
from chartscan._sources.bounds import MAX_FILE_BYTES
from chartscan._sources.frame import Frame
from chartscan._sources.grab import grab
from chartscan._sources.kinds import HEAD_BYTES, kind_of, why_no_picture
from chartscan._sources.pace import Pace
from chartscan._sources.picture import Picture, Pictures
from chartscan._sources.pixels import frame_of
from chartscan._sources.redact import redact
from chartscan._sources.still import pixels_of, read_still

if TYPE_CHECKING:
    from chartscan._sources.link import Link

Source: TypeAlias = str | Path | Address | bytes | Array | Frame

_DEVICE = re.compile(r"device:.+|/dev/(video\d+|v4l/.+)")


def is_camera(source: str) -> bool:
    """A URL or a capture device, not a file."""
    return is_url(source) or bool(_DEVICE.fullmatch(source))


def read_frame(source: Source, options: Options) -> Frame:
    """A still as it is, or the mean of several frames of a video."""
    opened = _open(source, options, follow=False)
    if isinstance(opened, Frame):
        return opened
    with closing(opened):
        return grab(opened, int(options.frames), name_of(source))


def stream_frames(source: Source, options: Options) -> Generator[Frame, None, None]:
    """The luma of every frame of a file, or of a camera's newest frame each time."""
    opened = _open(source, options, follow=True)
    if isinstance(opened, Frame):
        yield Picture.of(opened).gray
        return
    with closing(opened):
        yield from (picture.gray for picture in opened)


def watch_camera(source: str, options: Options, pace: Pace) -> Pictures:
    """The camera's newest picture each time, as often as the pace asks for one."""
    return _open_camera(source, options, True, pace)


def recording(source: Source) -> Pictures | None:
    """Every picture of a video file, from its start. None for any other source, a pipe too."""
    if not isinstance(source, str | os.PathLike) or is_camera(text := os.fspath(source)):
        return None
    with suppress(OSError, ValueError):
        if (path := Path(text)).is_file():
            with path.open("rb") as file:
                if kind_of(file.read(HEAD_BYTES), path.suffix) == "video":
                    from chartscan._sources.video import file_pictures

                    return file_pictures(path, redact(text))
    return None


def _open(source: Source, options: Options, follow: bool) -> Frame | Pictures:
    if isinstance(source, Frame):
        return source
    if isinstance(source, Address):
        return _open_camera(source, options, follow)
    if isinstance(source, bytes | bytearray) or hasattr(source, "read"):
        return frame_of_bytes(source.read() if hasattr(source, "read") else source)
    if not isinstance(source, str | os.PathLike):
        return frame_of(_as_array(source))
    text = os.fspath(source)
    return _open_camera(text, options, follow) if is_camera(text) else _open_file(text)


def name_of(source: Source) -> str:
    return source.name if isinstance(source, Address) else redact(str(source))


def _as_array(source: object) -> Array:
    """Pillow's images, tensors and nested lists are taken too."""
    try:
        array = np.asarray(pixels_of(source) if isinstance(source, Image.Image) else source)
    except (ValueError, TypeError):
        array = np.empty(())
    if array.ndim == 0:
        raise InputError(f"Give a path, a URL, bytes or an array, not {type(source).__name__}.")
    if array.ndim == 1 and array.size and isinstance(array[0], str | os.PathLike):
        raise InputError("Give one source. For a list of them, call chartscan.batch.")
    return array


def frame_of_bytes(data: object, name: str = "bytes") -> Frame:
    """The name is never opened. Its suffix tells a RAW file from a TIFF."""
    if not isinstance(data, bytes | bytearray):
        raise InputError('A picture is read as bytes. Open the file with "rb".')
    kind = kind_of(bytes(data[:HEAD_BYTES]), PurePath(name).suffix)
    if kind == "video":
        raise InputError("The bytes are a video. Save them to a file, and give its path.")
    if kind == "raw":
        from chartscan._sources.raw import read_raw

        return read_raw(bytes(data), name)
    return read_still(io.BytesIO(data), name)


def _open_camera(
    source: Address | str, options: Options, follow: bool, pace: Pace | None = None
) -> Pictures:
    from chartscan._sources.feed import within_timeout
    from chartscan._sources.link import Link
    from chartscan._sources.video import device_pictures

    if isinstance(source, str) and is_url(source):
        source = parse_address(source)
    link = Link(name_of(source), options.timeout, pace)
    if not isinstance(source, Address):
        return within_timeout(device_pictures(source, link), link, follow)
    if options.fingerprint and not source.is_tls:
        raise link.error("has no certificate to match the fingerprint. Use https:// or rtsps://.")
    source = replace(source, fingerprint=options.fingerprint)
    if source.parts.scheme != "onvif":
        return within_timeout(_network_pictures(source, link), link, follow)
    # Loading its libraries is no part of the camera's time.
    _require_onvif(link.name)
    return within_timeout(_onvif_pictures(source, link), link, follow)


def _network_pictures(address: Address, link: "Link") -> Pictures:
    from chartscan._sources.http_camera import http_pictures
    from chartscan._sources.stream import stream_pictures

    return (http_pictures if address.is_http else stream_pictures)(address, link)


def _require_onvif(name: str) -> None:
    purpose = f"Asking the ONVIF camera {name}"
    require("chartscan._sources.onvif", "onvif-zeep-async", purpose).load_schemas(purpose)


def _onvif_pictures(address: Address, link: "Link") -> Pictures:
    from chartscan._sources.onvif import resolve

    stream, device = resolve(address, link)
    with closing(_network_pictures(stream, link)) as pictures:
        yield from (picture.with_facts(device=device) for picture in pictures)


def _namesake(path: Path) -> str:
    """Cameras write .JPG where people type .jpg, and Windows hides a file's suffix."""
    typed = path.name.casefold()
    with suppress(OSError):
        for other in sorted(path.parent.iterdir()):
            if typed in (other.name.casefold(), other.stem.casefold()):
                return f" Did you mean {other.name!r}?"
    return ""


def _open_file(source: str) -> Frame | Pictures:
    path, name = Path(source), redact(source)
    try:
        if path.is_dir():
            raise InputError(f"{name or '.'} is a folder. To analyse all of it: chartscan batch.")
        with path.open("rb", buffering=0) as file:
            head = file.read(HEAD_BYTES)
            kind = kind_of(head, path.suffix)
            if kind == "video":
                from chartscan._sources.video import file_pictures

                return file_pictures(path, name)
            if kind == "other":
                raise InputError(f"{name} {why_no_picture(head, path.suffix)}")
            if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise InputError(f"{name} is over the limit of {MAX_FILE_BYTES // 2**20} MiB.")
            whole = file if file.seekable() else io.BytesIO(head + file.read())
            whole.seek(0)
            if kind == "raw":
                from chartscan._sources.raw import read_raw

                return read_raw(whole.read(), name)
            return read_still(whole, name)
    except FileNotFoundError:
        hint = " A camera's URL starts with rtsp:// or http://." if lacks_scheme(source) else ""
        hint = _namesake(path) or hint
        raise InputError(f"{name} does not exist: no such file.{hint}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from None
