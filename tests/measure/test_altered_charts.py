"""Copies of our charts that a perfect path was once blamed for."""

from dataclasses import replace

import numpy as np
import pytest

import chartscan
from benchmarks.altered_charts import altered, outcome_of
from chartscan._chart.copies import copies
from chartscan._chart.library import load_chart
from chartscan._chart.parts import GrayScale
from chartscan._chart.video import render_frame


@pytest.mark.parametrize(
    ("seed", "chart", "alteration"),
    [
        pytest.param(2413, "0249", "other_cells", id="a line after a step; patches a cell off"),
        pytest.param(3414, "0249", "other_cells", id="a line on a step"),
        pytest.param(3074, "eia", "moved", id="moved artwork bends a fit that no grid holds"),
        pytest.param(3480, "0249", "moved", id="a gray scale slid by one step"),
        pytest.param(3393, "pm5544", "covered", id="a light label on the light steps"),
        pytest.param(6115, "0249", "covered", id="a label's edge as a further step"),
        pytest.param(6259, "ueit", "covered", id="a blue caption on the gray steps"),
        pytest.param(6497, "ueit", "covered", id="the same over four steps"),
        pytest.param(6248, "eia", "moved", id="a moved gray scale on a step"),
        pytest.param(6096, "0249", "other_cells", id="a line at one time after two steps"),
        pytest.param(6061, "pm5544", "moved", id="a gray scale half out of its place"),
        pytest.param(6252, "eia", "moved", id="a coarse fit follows moved gray scales"),
    ],
)
def test_the_path_is_not_blamed_and_its_true_fault_does_not_pass(seed, chart, alteration):
    outcome = outcome_of(seed)
    assert (outcome.chart, outcome.alteration, outcome.blamed) == (chart, alteration, [])
    assert outcome.fault_was != "passed"


def with_scales_moved(name, shift):
    """`shift` is in chart heights."""
    chart = load_chart(name)
    by = (tuple(chart.height * each for each in shift),)
    parts = tuple(
        copies(part, "", (0,), by, chart.height)[0] if isinstance(part, GrayScale) else part
        for part in chart.parts
    )
    pixels = render_frame(replace(chart, parts=parts), 768, 576, 1.0).pixels
    return chartscan.analyze(pixels, name, "signal")


def test_a_gray_scale_half_out_of_its_place_is_read_where_it_shows():
    steps = chartscan.analyze(altered(6061)[2], "pm5544", "signal")["gray.steps"]
    assert (steps.status, steps.value) == ("measured", 6)


def test_gray_scales_that_slid_by_two_whole_steps_keep_all_ten():
    steps = with_scales_moved("0249", (0.072, 0.002))["gray.steps"]
    assert (steps.status, steps.value) == ("measured", 10)


def test_a_moved_scale_whose_black_step_is_not_found_gives_a_bound():
    steps = with_scales_moved("pm5544", (-0.031, 0.002))["gray.steps"]
    assert (steps.status, steps.value) == ("at_least", 5)


@pytest.mark.parametrize(
    "shift", [(0.023, -0.064), (0.004, 0.043), (-0.003, -0.064), (-0.027, -0.048)]
)
def test_moved_gray_scales_do_not_bend_a_chart_without_a_grid(shift):
    report = with_scales_moved("eia", shift)
    frame = [(-0.5, -0.5), (767.5, -0.5), (767.5, 575.5), (-0.5, 575.5)]
    assert np.array(report.registration.corners) == pytest.approx(np.array(frame), abs=1.5)
    assert report["geometry.aspect"].value == pytest.approx(1, abs=0.005)
    assert report["geometry.trapezoid.vertical"].value == pytest.approx(0, abs=0.3)
