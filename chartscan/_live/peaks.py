"""Peak hold: the best that each figure has been."""

import threading
from collections.abc import Iterable, Iterator, Mapping

from chartscan._core.results import Measurement
from chartscan._limits.catalogue import describe
from chartscan._live.follow import Reading

Peaks = Mapping[str, Measurement]


def with_peaks(
    readings: Iterable[Reading], reset: threading.Event
) -> Iterator[tuple[Reading, Peaks]]:
    """Each reading, with the peaks since another thread last set `reset`."""
    peaks: Peaks = {}
    for reading in readings:
        if reset.is_set():
            reset.clear()
            peaks = {}
        peaks = hold(peaks, reading.figures)
        yield reading, peaks


def hold(peaks: Peaks, figures: Mapping[str, Measurement]) -> Peaks:
    """The peaks after one more reading."""
    held = dict(peaks)
    for key, found in figures.items():
        if found.value is not None and (
            key not in held or _merit(key, found) > _merit(key, held[key])
        ):
            held[key] = found
    return held


def _merit(key: str, found: Measurement) -> tuple[bool, float]:
    """A bound that is open toward the bad side may hide any value, so it comes last."""
    value = found.value or 0.0
    if describe(key).more_is_better:
        return found.status != "at_most", value
    return found.status != "at_least", -abs(value)
