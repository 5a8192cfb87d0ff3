"""What is true of a camera, from targets sent through it and read at their known places.

Nothing here calls a measurement. The targets are shot on a small part of the camera's sensor.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.accuracy.cameras.cases import Camera
from chartscan._chart.library import load_chart
from chartscan._chart.parts import GrayScale, Wedge
from chartscan._core.arrays import LUMA_WEIGHTS, Array, Span, lattice
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import degrade, view_of

_GAMMA, _LIMIT_MODULATION = 2.2, 0.1
# Columns and rows of that part of the sensor, and of the target's square cells.
_SENSOR, _CELLS = (640, 480), (10, 8)
# The target's height over the sensor's; a cell's side in the drawing; the share of it that is read.
_FILL, _CELL_PIXELS, _READ = 0.9, 135, 0.66
# Cycles a row of the gratings, 5% apart.
_FREQUENCIES = np.geomspace(0.09, 0.495, 36)
# Cells, counted along the rows, that are left black and white.
_BLACK, _WHITE = (22, 27, 54, 69), (10, 25, 52, 57)
# Above this share of a mosaic's Nyquist limit, a grating read at its known phase is seen through
# the maze that would end a person's count.
_CLEAR_OF_MAZE = 0.75
_STEP_PIXELS = 48


def true_figures(camera: Camera) -> dict[str, Span]:
    """Each figure lies in its span."""
    faults, size = camera.faults, camera.case.size
    aspect = view_of(faults, (4, 3), size).pixel_aspect
    # The same camera, square on to an evenly lit target.
    plain = replace(
        faults, yaw=0, lens_k1=0, uneven_light=0, vignetting=0, sensor_tilt=0, time_stamp=False
    )
    plain = replace(plain, fill=_FILL, pixel_aspect=aspect)
    # A chart without wedges is read where sines keep 10%. Bars hold a sine of 4/π their swing.
    threshold = _LIMIT_MODULATION * (1 if range_of_wedges(camera) else 4 / np.pi)
    across, down = limits = _limits(plain, size[1], threshold)
    finest = size[1] / max(aspect, 1)
    figures = {
        "resolution.horizontal.center": across,
        "resolution.vertical.center": down,
        "resolution.efficiency": (across[0] / finest, across[1] / finest),
    }
    if faults.sensor_tilt and (reach := _reach_of_corners(camera)):
        disc = faults.defocus + abs(faults.sensor_tilt) * reach
        corners, centers = (
            np.array(_limits(replace(plain, defocus=disc), size[1], threshold)),
            np.array(limits),
        )
        low, high = (corners / centers[:, ::-1]).min(axis=0)
        figures["resolution.corner_ratio"] = low, high
    # Noise differs from level to level, so without gray steps the ratio has no one true value.
    scales = load_chart(camera.case.levels["chart"]).measurable(GrayScale)
    if scales and not faults.tone_mapping and not camera.causes["clipped"]:
        # The figure is the camera's before its encoder, and a mild denoiser may count as its own.
        lossless = replace(plain, jpeg_quality=None, h264_qp=None, fill=1, roll=0)
        untreated = replace(lossless, denoising=0, nonlocal_denoising=0)
        ratios = [_snr(each, np.array(scales[0].levels)) for each in (untreated, lossless)]
        figures["gray.snr"] = min(ratios), max(ratios)
    return figures


def range_of_wedges(camera: Camera) -> Span | None:
    """TV lines of the frame that the central wedges span."""
    wedges = load_chart(camera.case.levels["chart"]).measurable(Wedge)
    ends = [tvl / camera.faults.fill for w in wedges if w.zone == "center" for tvl in w.tvl]
    return (min(ends), max(ends)) if ends else None


def _reach_of_corners(camera: Camera) -> float:
    """How far to the side the corner wedges lie, as a share of half the frame's width."""
    chart, size = load_chart(camera.case.levels["chart"]), camera.case.size
    ends = [(w.start, w.end) for w in chart.measurable(Wedge) if w.zone == "corner"]
    if not ends:
        return 0.0
    view = view_of(camera.faults, (chart.width, chart.height), size)
    return float(np.abs(2 * view.to_pixels(np.mean(ends, axis=1))[:, 0] / size[0] - 1).mean())


def _limits(faults: Faults, frame_rows: int, threshold: float) -> tuple[Span, Span]:
    """TV lines at which bars fall to this modulation, across and down."""
    factors = faults.enlargement * faults.enlargement_x, faults.enlargement
    size = round(_SENSOR[0] * factors[0]), round(_SENSOR[1] * factors[1])
    light = _luma(degrade(_gratings(), faults, size=size)) ** _GAMMA
    view = view_of(faults, _CELLS, size)

    def cell(number: int) -> tuple[Array, Array]:
        """Its pixels' light, and their places from its centre, in cells."""
        center = _center(number) - np.array(_CELLS) / 2
        first, last = view.to_pixels(center + np.array([[-0.5], [0.5]])).astype(int)
        pixels = lattice(*map(np.arange, first, last)).reshape(-1, 2).astype(int)
        places = view.to_chart(pixels) - center
        inside = np.abs(places).max(axis=1) < _READ / 2
        return light[pixels[inside, 1], pixels[inside, 0]], places[inside]

    white, black = (np.mean([cell(n)[0].mean() for n in cells]) for cells in (_WHITE, _BLACK))
    # Overexposure cuts white short, but not the faint gratings about mid-gray. Such a camera has a
    # plain gamma, so the light that its white would have is the exposure.
    swing = (faults.exposure if faults.exposure > 1 else white) - black
    depths = np.zeros((2, len(_FREQUENCIES)))
    for number, axis, index in _layout():
        values, places = cell(number)
        phase = 2 * np.pi * _cycles_a_cell(index) * places[:, axis]
        design = np.column_stack([np.cos(phase), np.sin(phase), np.ones_like(phase)])
        cosine, sine, _ = np.linalg.lstsq(design, values)[0]
        # A doubled field moves the lines a little. Reversed lines do not count.
        depths[axis, index] = 2 * np.copysign(np.hypot(cosine, sine), cosine) / swing
    of_sensor = 0.5 / view.pixel_aspect / faults.enlargement_x, 0.5
    of_frame = of_sensor[0], 0.5 / (1 + faults.pairing)
    spans = []
    for depth, sensor, frame in zip(depths, of_sensor, of_frame, strict=True):
        high = min(_fading(depth, threshold), frame)
        low = min(high, _CLEAR_OF_MAZE * sensor) if faults.bayer else high
        tvl = 2 * frame_rows / faults.enlargement
        spans.append((low * tvl, high * tvl))
    return spans[0], spans[1]


def _fading(depths: Array, threshold: float) -> float:
    """The frequency from which two gratings in a row are under the threshold."""
    is_lost = np.maximum(depths, np.r_[depths[1:], 0]) < threshold
    if not is_lost.any():
        return np.inf
    pair = [first := int(np.argmax(is_lost)), max(first - 1, 0)]
    return float(np.interp(threshold, depths[pair], _FREQUENCIES[pair]))


@cache
def _layout() -> list[tuple[int, int, int]]:
    """Each grating's cell, axis and frequency. They are shuffled, for local tone mapping's sake."""
    free = np.setdiff1d(np.arange(np.prod(_CELLS)), _BLACK + _WHITE)
    shuffled = np.random.default_rng(0).permutation(free)
    return [(int(number), order % 2, order // 2) for order, number in enumerate(shuffled)]


def _center(number: int) -> Array:
    return np.array(divmod(number, _CELLS[0])[::-1]) + 0.5


def _cycles_a_cell(index: int) -> float:
    return float(_FREQUENCIES[index] * _SENSOR[1] * _FILL / _CELLS[1])


@cache
def _gratings() -> Array:
    cells = np.ones((np.prod(_CELLS), _CELL_PIXELS, _CELL_PIXELS), np.float32)
    cells[list(_BLACK)] = 0
    places = (np.arange(16 * _CELL_PIXELS) + 0.5) / 16 / _CELL_PIXELS - 0.5
    for number, axis, index in _layout():
        bars = np.cos(2 * np.pi * _cycles_a_cell(index) * places) > 0
        cells[number] = np.expand_dims(bars.reshape(-1, 16).mean(axis=1), axis)
    light = np.block([list(row) for row in np.split(cells, _CELLS[1])])
    return np.dstack([light ** (1 / _GAMMA)] * 3)


def _snr(faults: Faults, levels: Array) -> float:
    """Black to white over the RMS difference of two frames of gray steps, in dB."""
    side = round(_STEP_PIXELS * faults.enlargement * faults.enlargement_x)
    levels = np.r_[0, 1, levels.clip(0)]
    steps = np.tile(levels.repeat(side)[None, :, None], (2 * side, 1, 3)).astype(np.float32)
    frames = np.array([_luma(degrade(steps, faults, seed)) for seed in (1, 2)])
    flats = frames.reshape(2, 2 * side, len(levels), side)[..., side // 4 : -side // 4]
    swing = np.ptp(flats.mean(axis=(0, 1, 3)))
    noise = np.std((flats[0] - flats[1])[:, 2:]) / np.sqrt(2)
    return float(20 * np.log10(swing / max(noise, 1e-6)))


def _luma(pixels: Array) -> Array:
    return (pixels @ LUMA_WEIGHTS if pixels.ndim == 3 else pixels) / 255
