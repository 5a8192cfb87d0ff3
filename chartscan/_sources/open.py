"""Opens any source: the one door to this package."""

import os
from pathlib import Path

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._sources.frame import Frame
from chartscan._sources.kinds import HEAD_BYTES, kind_of, why_no_picture
from chartscan._sources.pixels import frame_of
from chartscan._sources.redact import redact
from chartscan._sources.still import decode_still


def read_frame(source: str | Path | Array, options: Options) -> Frame:
    if not isinstance(source, str | os.PathLike):
        return frame_of(np.asarray(source))
    name = redact(os.fspath(source))
    try:
        with Path(source).open("rb") as file:
            head = file.read(HEAD_BYTES)
            kind = kind_of(head, Path(source).suffix)
            if kind == "raw":
                from chartscan._sources.raw import read_raw

                return read_raw(Path(source))
            if kind != "picture":
                raise InputError(f"{name} {why_no_picture(head)}")
            return decode_still(head + file.read(), name)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
