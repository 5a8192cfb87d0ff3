import numpy as np
import pytest

from chartscan._chart.model import Chart, Row
from chartscan._measure.oscillogram import along_line, along_row
from chartscan._measure.scene import Scene
from chartscan._registration.mapping import Homography
from chartscan._registration.result import Registration
from chartscan._sources.frame import Frame

EDGES = np.array([(-0.5, -0.5), (399.5, -0.5), (399.5, 299.5), (-0.5, 299.5)])
ROW = Row("lower", 0.755)


def picture():
    """Black, but for a ramp on the one line that the row lies on."""
    pixels = np.zeros((300, 400), np.float32)
    pixels[225] = (np.arange(400) + 0.5) / 400
    return pixels


def scene_of(pixels, corners, tvl_per_mhz=78.0):
    chart = Chart("ramp", "Ramp", "", 4, 3, 0.0, (), tvl_per_mhz=tvl_per_mhz)
    return Scene(
        Frame(pixels, 1.0), Registration(chart, Homography.through(chart.corners, corners))
    )


@pytest.mark.parametrize(
    ("pixels", "corners"),
    [
        (picture(), EDGES),
        (picture()[:, ::-1], EDGES[[1, 0, 3, 2]]),
        (picture().T, EDGES[:, ::-1]),
    ],
    ids=["upright", "mirrored", "on its side"],
)
def test_a_row_gives_the_frames_own_pixels_in_the_charts_order(pixels, corners):
    trace = along_row(scene_of(pixels, corners), ROW)
    assert trace.ire == pytest.approx(100 * picture()[225])
    assert trace.microseconds == pytest.approx(52 * picture()[225], abs=1e-3)


def test_a_line_agrees_with_the_row_on_it():
    scene = scene_of(picture(), EDGES)
    line, row = along_line(scene, 225), along_row(scene, ROW)
    assert line.ire == pytest.approx(row.ire)
    assert line.microseconds == pytest.approx(row.microseconds, abs=1e-3)


def test_525_line_video_has_its_set_up_and_its_longer_line():
    trace = along_row(scene_of(picture(), EDGES, tvl_per_mhz=79.0), ROW)
    assert trace.ire == pytest.approx(7.5 + 92.5 * picture()[225])
    assert trace.microseconds[-1] == pytest.approx(52.6, abs=0.02)


def test_only_what_is_in_view_is_traced():
    assert along_row(scene_of(picture()[:, :200], EDGES), ROW).microseconds[-1] < 26
    assert not len(along_row(scene_of(picture()[:200], EDGES), ROW).ire)
