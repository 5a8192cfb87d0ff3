"""Tries guesses, likeliest and cheapest first, until one is verified."""

from collections.abc import Iterator, Sequence

import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import box_corners
from chartscan._registration.align import align, sketch
from chartscan._registration.mapping import Homography
from chartscan._registration.match import compare
from chartscan._registration.patches import patches_of
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.refine import Fit
from chartscan._registration.search import SIZE_STEP, Guess, search
from chartscan._registration.warp import Warp

# The chart's shorter side over the frame's: the sizes searched, in the order of their cost.
_SIZE_BANDS = ((1.9, 0.6), (0.6, 0.4), (0.4, 0.24))
# Pixels. A chart smaller than this has nothing that could be measured.
_SMALLEST_CHART = 48
# Guesses taken further from each search; the last, stretched search gets more.
_GUESSES, _LAST_GUESSES = 10, 40
# Mean correlation of a sketch that is taken further at once, before its rivals are sketched.
_CONVINCING_SKETCH = 0.8
# Of the less convincing sketches from one search, how many are taken further.
_RUNNERS_UP = 4
# Mean promise of a chart laid over the whole frame, from which that guess is tried.
_FILLS_FRAME = 0.62


def find(pyramid: Pyramid, families: Sequence[Sequence[Chart]]) -> Fit | None:
    """`families` holds, for each chart that may be there, one variant of each of its layouts."""
    family_of = {chart: family for family in families for chart in family}
    for guesses in _rounds(pyramid, list(family_of)):
        for chart, warp in _worth_aligning(pyramid, guesses):
            fit = align(pyramid, family_of[chart], chart, warp)
            if fit:
                return fit
    return None


def _rounds(pyramid: Pyramid, charts: Sequence[Chart]) -> Iterator[list[Guess]]:
    yield _filling_frame(pyramid, charts)
    short_side = min(pyramid.height, pyramid.width * pyramid.pixel_aspect)
    largest, smallest = _SIZE_BANDS[0][0], _SIZE_BANDS[-1][1]
    fills = largest / SIZE_STEP ** np.arange(np.log(largest / smallest) / np.log(SIZE_STEP))
    fills = fills[fills * short_side >= _SMALLEST_CHART]
    for high, low in _SIZE_BANDS:
        sides = short_side * fills[(fills <= high) & (fills > low)]
        yield search(pyramid, charts, sides.tolist(), stretched=False)[:_GUESSES]
    yield search(pyramid, charts, (short_side * fills).tolist(), stretched=True)[:_LAST_GUESSES]


def _filling_frame(pyramid: Pyramid, charts: Sequence[Chart]) -> list[Guess]:
    """A direct grab, whatever its pixels' shape."""
    if min(pyramid.width, pyramid.height) < _SMALLEST_CHART:
        return []
    frame = box_corners((-0.5, pyramid.width - 0.5), (-0.5, pyramid.height - 0.5))
    guesses = []
    for chart in charts:
        mapping = Homography.through(chart.corners, frame)
        promise = compare(pyramid, patches_of(chart, 24), mapping).promise
        if promise.size and promise.mean() >= _FILLS_FRAME:
            guesses.append(Guess(chart, mapping.matrix, float(promise.mean())))
    return sorted(guesses, key=lambda guess: -guess.score)


def _worth_aligning(pyramid: Pyramid, guesses: list[Guess]) -> Iterator[tuple[Chart, Warp]]:
    waiting = []
    for guess in guesses:
        start = Warp.start(guess.chart, pyramid, guess.chart_to_pixels)
        likeness, warp = sketch(pyramid, guess.chart, start)
        if likeness >= _CONVINCING_SKETCH:
            yield guess.chart, warp
        elif likeness:
            waiting.append((likeness, guess.chart, warp))
    for _, chart, warp in sorted(waiting, key=lambda entry: -entry[0])[:_RUNNERS_UP]:
        yield chart, warp
