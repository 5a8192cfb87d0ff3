from dataclasses import replace

import numpy as np
import pytest

from chartscan._core.results import Findings, Mark
from chartscan._registration.mapping import Homography
from chartscan._registration.result import Registration
from chartscan._report.overlay import _figure_rows, draw_overlay
from chartscan._sources.frame import Frame
from tests.support.reports import simulated_analysis

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def overlay_of(frame, marks, pixel_aspect=1.0):
    """The chart fills the frame."""
    analysis = simulated_analysis()
    chart = analysis.scene.chart
    mapping = Homography.through(chart.corners, SQUARE * (frame.width, frame.height) - 0.5)
    scene = replace(
        analysis.scene,
        frame=frame,
        registration=Registration(chart, mapping),
        pixel_aspect=pixel_aspect,
    )
    return draw_overlay(replace(analysis, scene=scene, findings=Findings(marks=marks)))


@pytest.mark.parametrize(
    ("size", "pixel_aspect", "kind", "full_scale"),
    [
        ((352, 288), 12 / 11, np.uint8, 255),
        ((704, 288), 6 / 11, np.uint16, 4095),
        ((4000, 3000), 1.0, np.float32, 1.0),
    ],
)
def test_a_mark_lands_on_its_place_at_one_legible_size(size, pixel_aspect, kind, full_scale):
    frame = Frame(np.full(size[::-1], full_scale / 2, kind), full_scale)
    lost = Mark("gray.steps", (0.2 + 0.1 * SQUARE) * size - 0.5, lost=True)
    picture = overlay_of(frame, [lost], pixel_aspect)[:825, :1100].astype(int)
    rows, columns = np.nonzero(picture[..., 0] - picture[..., 1] > 60)
    assert (columns.min(), columns.max()) == pytest.approx((220, 330), abs=1.5)
    assert (rows.min(), rows.max()) == pytest.approx((165, 247), abs=1.5)
    assert picture[600, 300] == pytest.approx([96] * 3, abs=2)


@pytest.mark.filterwarnings("error")
def test_marks_that_lead_nowhere_are_left_out():
    frame = Frame(np.zeros((288, 384), np.uint8))
    places = (np.full((4, 2), np.nan), np.full((2, 2), 1e12), np.empty((0, 2)), SQUARE - 500)
    marks = [Mark("gray.steps", pixels, label="1") for pixels in places]
    assert (overlay_of(frame, marks) == overlay_of(frame, []))[:, :1100].all()


def test_the_key_gives_the_interval_of_an_undecided_figure_alone():
    report, key = simulated_analysis().report, "geometry.nonlinearity.horizontal"
    shown = {}
    for verdict in ("undecided", "fail"):
        found = replace(report[key], value=0.2, uncertainty=0.22, verdict=verdict)
        [(_, _, shown[verdict])] = _figure_rows(replace(report, measurements={key: found}))
    assert shown == {"undecided": "20 ± 22%", "fail": "20%"}
