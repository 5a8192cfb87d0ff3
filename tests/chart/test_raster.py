import math

import numpy as np
import pytest

from chartscan._chart.library import load_chart
from chartscan._chart.raster import draw
from chartscan._core.arrays import LUMA_WEIGHTS
from chartscan._core.tone import ToneCurve

WEDGE = 'kind="wedge", start=[-2, 1], end=[2, -2], tvl=[30, 90], lines=3, color=1'


@pytest.mark.parametrize(("rows", "supersample"), [(48, 3), (301, 1)])
@pytest.mark.parametrize(
    ("part", "area"),
    [
        ('kind="rect", x=[-1.013, 0.7], y=[0.001, 0.02], color=1', 1.713 * 0.019),
        ('kind="circle", center=[0.3, 0.1], radius=2, color=1', 4 * math.pi),
        ('kind="circle", radius=2, stroke=0.01, color=1', 0.04 * math.pi),
        ('kind="polygon", points=[[0, 0], [3, 1], [1, 2]], color=1', 2.5),
        ('kind="line", start=[-2, -2], end=[1, 2], width=0.02, color=1', 0.1),
        ('kind="rect", x=[0, 4], y=[-3, 3], color=1, clip=[0, 0, 2]', 2 * math.pi),
        (WEDGE, 3 * 5 * (6 / 30 + 6 / 90) / 2),
        (WEDGE + ', law="hyperbolic"', 3 * 5 * 6 * math.log(3) / 60),
    ],
)
def test_a_shape_has_its_area_however_thin_it_is(chart_of, part, area, rows, supersample):
    chart = chart_of(part)
    drawn = draw(chart, rows * 4 // 3, rows, gray=True, supersample=supersample)
    assert drawn.mean() * 48 == pytest.approx(area, rel=0.02)


def test_boxes_that_meet_inside_a_pixel_show_no_ground(chart_of):
    chart = chart_of(
        'kind="rect", x=[-4, 0.123], y=[-3, 3], color=1',
        'kind="rect", x=[0.123, 4], y=[-3, 3], color=1',
    )
    assert draw(chart, 40, 30, supersample=1).min() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("tvl", [10, 45, 130, 1000])
def test_a_sine_is_averaged_over_each_pixel(chart_of, tvl):
    chart = chart_of(f'kind="packet", x=[-4, 4], y=[-3, 3], tvl={tvl}, phase=0.2')
    cycles = tvl / 12 * 0.1
    wave = np.sinc(cycles) * np.sin(math.tau * (cycles * (np.arange(80) + 0.5) + 0.2))
    assert draw(chart, 80, 60, gray=True, supersample=1)[7] == pytest.approx(
        0.5 + wave / 2, abs=1e-3
    )


def test_with_a_tone_curve_the_mean_is_of_light(chart_of):
    chart = chart_of('kind="packet", x=[-4, 4], y=[-3, 3], tvl=1200, shape="square"')
    drawn = draw(chart, 8, 6, tone=ToneCurve(2.0))
    assert drawn == pytest.approx(math.sqrt(0.5), abs=1e-3)


def test_parts_stop_at_the_picture(chart_of):
    chart = chart_of('kind="rect", x=[-9, 9], y=[-9, 9], color=1')
    box = {"x": (-8, 8), "y": (-6, 6), "gray": True}
    assert draw(chart, 16, 12, **box).mean() == pytest.approx(0.25)
    assert draw(chart, 16, 12, surround=0.2, **box)[0, 0] == pytest.approx(0.2)


def test_text_has_its_size_and_centre(chart_of):
    chart = chart_of('kind="text", text="НH", center=[1, -1], size=2, color=1')
    rows, columns = np.nonzero(draw(chart, 400, 300, gray=True) > 0.5)
    assert (rows.min(), rows.max() + 1) == pytest.approx((50, 150), abs=1)
    assert (columns.min() + columns.max() + 1) / 2 == pytest.approx(250, abs=1)


def test_a_small_gray_drawing_is_the_large_one_reduced():
    chart = load_chart("ueit")
    large = draw(chart, 1280, 960, supersample=1) @ LUMA_WEIGHTS
    reduced = large.reshape(96, 10, 128, 10).mean(axis=(1, 3))
    assert np.abs(draw(chart, 128, 96, gray=True, supersample=1) - reduced).mean() < 0.002
