"""Poor cameras show our own charts. What they lose is theirs, and no fault of the chart."""

import pytest

import chartscan
from benchmarks.accuracy.cameras.cases import draw_camera
from chartscan._chart.library import load_chart
from chartscan._simulate.frame import simulate


def report_of(number):
    camera = draw_camera(number)
    name = camera.case.levels["chart"]
    pixels = simulate(load_chart(name), camera.faults, camera.case.size, number).pixels
    return chartscan.analyze(pixels, name, "camera")


def differs(report):
    return any(notice.code == "chart_differs" for notice in report.notices)


@pytest.mark.parametrize(
    "number",
    [
        pytest.param(5043, id="noise as a border in a dark step"),
        pytest.param(5058, id="an encoder merges dark steps"),
        pytest.param(5037, id="a sharp clock over a blurred grid"),
        pytest.param(5018, id="noise at another pitch"),
        pytest.param(5131, id="a wedge's pitch drifts where it shows no lines"),
    ],
)
def test_the_chart_is_not_said_to_differ(number):
    assert not differs(report_of(number))


@pytest.mark.parametrize(("number", "name"), [(5139, "packet 2"), (5096, "200-400 wedge")])
def test_lines_on_the_soft_side_of_a_tilted_sensor_are_lost(number, name):
    report = report_of(number)
    assert [(p.name, p.state) for p in report.parts if "too soft" in p.note] == [(name, "lost")]
    assert not differs(report)


def test_a_clock_on_blurred_wedges_is_still_noticed():
    report = report_of(5014)
    assert [part.name for part in report.parts if part.state == "absent"] == ["corner wedge"] * 2
    assert differs(report)


def test_noise_that_ripples_a_cameras_edges_is_not_laid_to_a_screen():
    note = report_of(1161)["resolution.vertical.mtf10"].note
    assert "noise" in note and "screen" not in note
