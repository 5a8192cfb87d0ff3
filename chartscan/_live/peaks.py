"""Peak hold: the best that each figure has been."""

from collections.abc import Mapping

from chartscan._core.results import Measurement
from chartscan._limits.catalogue import describe


def hold(
    peaks: Mapping[str, Measurement], figures: Mapping[str, Measurement]
) -> dict[str, Measurement]:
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
