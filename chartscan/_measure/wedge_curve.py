"""The rows of a wedge and its sequels, joined into one curve of the device under test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.results import Measurement
from chartscan._measure.resolution_reading import at_least, at_nyquist, behind_the_instrument
from chartscan._measure.resolution_view import BARS, LEAST_CAMERA_MTF, Spot, View
from chartscan._measure.wedge_fit import WedgeFit

# Of the frequency: how far short of Nyquist, or of the tip, the last row may be to speak for it.
CLOSE = 0.14
# Fewer rows tell nothing.
FEWEST_ROWS = 4


@dataclass(frozen=True, eq=False)
class Curve:
    """Rows in rising order of reported TV lines; none where the wedge starts at Nyquist."""

    tvl: Array
    modulation: Array
    errors: Array
    rounding: Array
    counted: Array
    # What the reference and the measuring camera pass, which is divided out.
    passed: Array
    # The coarsest lines that could show, and the figure to give if the finest are resolved.
    start: float
    end: Measurement


def table_of(spot: Spot) -> str:
    return f"wedge.{spot[0]}.{spot[1]}"


def join(view: View, spot: Spot, fits: Sequence[WedgeFit]) -> Curve | None:
    """None where too few lines are in view, or shown by the reference or the measuring camera."""
    pieces = []
    for fit in fits:
        middle = len(fit.tvl) // 2
        passed = view.camera_mtf(fit.tvl, fit.gradients[middle], fit.centers[middle])
        rows = (fit.tvl * fit.scale, fit.modulation, fit.errors, fit.rounding, fit.counted, passed)
        pieces.append(np.array(rows)[:, fit.valid])
    joined = np.concatenate(pieces, axis=1)
    rising = joined[0] >= np.maximum.accumulate(joined[0])
    tvl, modulation, errors, rounding, counted, passed = joined[:, rising]
    passed = passed * _passed_by_reference(view, spot, tvl)
    kept = np.logical_and.accumulate(passed >= LEAST_CAMERA_MTF)
    start, nyquist = float(fits[0].ends[0]), float(fits[0].nyquist[0])
    near_nyquist = (1 - CLOSE) * nyquist
    if kept.sum() < FEWEST_ROWS:
        if not kept.all() or view.scene.setup == "monitor" or (len(tvl) and tvl[-1] < near_nyquist):
            return None
        kept[:] = False
        start, end = nyquist, at_nyquist(view, nyquist, 0)
    elif kept.all():
        end = _end(view, fits[-1], float(tvl[-1]))
    else:
        end = behind_the_instrument(view, float(tvl[kept][-1]))
    if kept.any() and start < (1 - CLOSE) * tvl[0]:
        start = float(tvl[0])
    passed = passed[kept]
    modulation, errors, rounding = (row[kept] / passed for row in (modulation, errors, rounding))
    columns = (tvl[kept], modulation, errors, rounding, counted[kept] > 0, passed)
    return Curve(*columns, min(start, nyquist), end)


def _end(view: View, fit: WedgeFit, last_row: float) -> Measurement:
    tip = float(fit.ends[1])
    nyquist = float(fit.nyquist[fit.valid][-1] if fit.valid.any() else fit.nyquist[0])
    if last_row < (1 - CLOSE) * min(tip, nyquist):
        return at_least(last_row, "the finer lines are out of view or covered")
    if nyquist < tip:
        return at_nyquist(view, nyquist, abs(nyquist - last_row))
    return at_least(tip, "the wedge is still resolved at its tip")


def _passed_by_reference(view: View, spot: Spot, tvl: Array) -> Array | float:
    if view.scene.reference is None:
        return 1.0
    before = view.scene.reference.details.get(table_of(spot))
    if not before or not before["tvl"]:
        return 0.0
    shown = np.multiply(before["modulation"], before["counted"]) / BARS
    return np.interp(tvl, before["tvl"], shown) * (tvl <= before["tvl"][-1] * 1.01)
