"""One camera's running read-out, which runs for as long as somebody asks for it."""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from itertools import takewhile
from typing import Any

from chartscan._batch.examine import thumbnail_of
from chartscan._core.errors import ChartNotFoundError
from chartscan._live.follow import Reading, follow
from chartscan._live.peaks import Peaks, with_peaks
from chartscan._live.readout import as_dict, rows
from chartscan._sources.frame import Frame
from chartscan._sources.picture import Picture
from chartscan._survey.post import Post

# Seconds for which it runs on after it was last asked for.
_LINGERS = 5.0


class Readout:
    def __init__(self) -> None:
        self._until, self._reset = 0.0, threading.Event()
        # Why the camera gives no pictures.
        self.error: str | None = None
        self._latest: tuple[Reading, Peaks] = Reading(0, None, {}), {}

    @property
    def is_asked(self) -> bool:
        return time.monotonic() < self._until

    def ask(self) -> dict[str, Any]:
        self._until = time.monotonic() + _LINGERS
        latest = self._latest
        return as_dict(*latest) | {"error": self.error, "rows": list(map(asdict, rows(*latest)))}

    def reset_peaks(self) -> None:
        self._reset.set()

    def run(self, pictures: Iterable[Picture], post: Post) -> None:
        frames = _viewed(takewhile(lambda _: self.is_asked, pictures), post)
        try:
            with suppress(ChartNotFoundError):
                for latest in with_peaks(follow(frames, post.job.options), self._reset):
                    self._latest = latest
        finally:
            # An old reading must not pass for the present one.
            self._latest = Reading(0, None, {}), {}


def _viewed(pictures: Iterable[Picture], post: Post) -> Iterator[Frame]:
    for picture in pictures:
        post.view = thumbnail_of(picture.gray)
        yield picture.gray
