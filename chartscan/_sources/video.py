"""Video files and capture devices, decoded by PyAV."""

import sys
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from types import ModuleType
from typing import Any

from chartscan._core.errors import InputError
from chartscan._core.extras import require
from chartscan._sources.decoder import DECODING, Decoder, Skimmer
from chartscan._sources.link import Link
from chartscan._sources.picture import Pictures
from chartscan._sources.quiet import muted_stderr

DEVICE_PREFIX = "device:"
# FFmpeg's driver, and how it wants a device named, by platform.
_DRIVERS = {"win32": ("dshow", "video={}"), "darwin": ("avfoundation", "{}:none")}
_LINUX_DRIVER = ("v4l2", "/dev/video{}")

# Frames a second, of a file that states none.
_USUAL_RATE = 25
# Seconds. A longer step between two frames' stamps is a damaged stamp.
_LONGEST_GAP = 86_400
# A clock that was never set shows 1904 or 1970.
_PLAUSIBLE_YEARS = range(1980, 2200)
# A playlist in a file must not reach the network.
_FILE = {**DECODING, "protocol_whitelist": "file"}


def file_pictures(path: Path, name: str) -> Pictures:
    av = pyav(f"{name} is video. Reading it")
    try:
        with open_container(av, str(path.absolute()), options=_FILE) as container:
            yield from _recorded(av, container, name)
    except av.FFmpegError:
        raise InputError(f"{name} is a cut-off or damaged video. Copy or save it again.") from None


def device_pictures(source: str, link: Link) -> Pictures:
    av = pyav(f"Reading the device {link.name}")
    driver, pattern = _DRIVERS.get(sys.platform, _LINUX_DRIVER)
    device = source.removeprefix(DEVICE_PREFIX)
    device = device if device.startswith("/") else pattern.format(device)
    link.stage = "waiting"
    try:
        with open_container(av, device, format=driver, timeout=link.timeout) as container:
            yield from decoded(av, container, link)
    except av.ExitError:
        raise link.timed_out() from None
    except (av.FFmpegError, ValueError) as error:
        cause = getattr(error, "strerror", None) or f"PyAV lacks {driver}"
        raise link.error(f"cannot be opened as a capture device: {cause}.") from None


def pyav(purpose: str) -> ModuleType:
    # On macOS its libraries complain that OpenCV has brought copies of them.
    with muted_stderr():
        return require("av", "av", purpose)


def open_container(av: ModuleType, source: object, **arguments: Any) -> Any:
    """Titles need not be UTF-8. PyAV accepts that by itself from version 19, and before if told."""
    if int(av.__version__.split(".")[0]) < 19:
        arguments["metadata_errors"] = "ignore"
    return av.open(source, **arguments)


def decoded(av: ModuleType, container: Any, link: Link) -> Pictures:
    """The pictures of a camera or device, at the link's pace if it has one."""
    decoder = Decoder(av, container, link.name)
    decode = Skimmer(decoder, link.pace).decode if link.pace else decoder.decode
    for packet in container.demux(decoder.stream):
        if link.closed.is_set():
            return
        link.stage = "receiving" if packet.size else link.stage
        yield from decode(packet)


def _recorded(av: ModuleType, container: Any, name: str) -> Pictures:
    """Each picture with its place in the file, and its time if the file states when it began."""
    decoder, began = Decoder(av, container, name), _creation_time(container)
    frame_time = 1 / float(decoder.stream.guessed_rate or _USUAL_RATE)
    size, share, seconds, last_stamp = max(container.size, 1), 0.0, -frame_time, None
    for packet in container.demux(decoder.stream):
        share = max(share, min((packet.pos or 0) / size, 1.0))
        for picture in decoder.decode(packet):
            # A bare stream has no stamps, and those of joined files start again.
            stamp = picture.seconds
            step = stamp - last_stamp if stamp is not None and last_stamp is not None else 0.0
            seconds, last_stamp = seconds + (step if 0 < step < _LONGEST_GAP else frame_time), stamp
            placed = replace(picture, seconds=seconds, share=share)
            yield placed.with_facts(time=began + timedelta(seconds=seconds)) if began else placed


def _creation_time(container: Any) -> datetime | None:
    """Apple's tag has the local offset. FFmpeg gives the usual one in UTC."""
    for key in ("com.apple.quicktime.creationdate", "creation_time"):
        with suppress(ValueError):
            stated = datetime.fromisoformat(container.metadata.get(key, ""))
            if stated.tzinfo and stated.year in _PLAUSIBLE_YEARS:
                return stated
    return None
