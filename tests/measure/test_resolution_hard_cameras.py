"""A tilted sensor, a doubled field, heavy noise and clipping: a right figure, or an honest one."""

import math
from dataclasses import replace

import pytest

from benchmarks.accuracy.cameras.cases import draw_camera
from chartscan._chart.library import load_chart
from chartscan._measure.resolution import measure
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from tests.support.blur import BARS
from tests.support.resolution import assert_reads, figure, findings_of
from tests.support.scenes import simulated_scene

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CAMERA = Faults(setup="camera", fill=0.92, roll=1.5, exposure=0.7, matte_print=20, noise=0.004)
SIZE = (960, 720)
CENTERS = ("horizontal.center", "vertical.center")


def holds(found, tvl):
    return found.value is not None and found.interval[0] <= tvl <= found.interval[1]


def swept(number):
    camera = draw_camera(number)
    chart = camera.case.levels["chart"]
    pixels = simulate(load_chart(chart), camera.faults, camera.case.size, number).pixels
    return findings_of(pixels, chart, "camera")


@pytest.mark.parametrize(
    ("chart", "fill", "defocus", "keys"),
    [("iso12233", 0.5, 4.5, CENTERS), ("bbc", 0.55, 3.4, CENTERS[:1])],
)
def test_lines_to_one_side_of_a_tilted_field_do_not_speak_for_its_centre(
    chart, fill, defocus, keys
):
    faults = replace(CAMERA, blur=0.5, fill=fill, defocus=defocus)
    level, *tilted = (
        measure(simulated_scene(chart, replace(faults, sensor_tilt=tilt), SIZE))
        for tilt in (0, -8, 8)
    )
    for key in keys:
        true = figure(level, key)
        assert true.is_measured and true.half_width < 0.1 * true.number
        for findings in tilted:
            assert holds(figure(findings, key), true.number), key


def test_with_no_file_a_far_charts_sharp_side_does_not_speak_for_its_centre():
    faults = replace(CAMERA, blur=0.5, fill=0.55, defocus=3.4)
    level = measure(simulated_scene("eia", faults, SIZE))
    pixels = simulate(load_chart("eia"), replace(faults, sensor_tilt=8), SIZE).pixels
    tilted = findings_of(pixels, "any", "camera")
    for key in CENTERS:
        assert holds(figure(tilted, key), figure(level, key).number)


def test_a_lost_twin_and_one_that_a_doubled_field_stops_bound_no_lower_than_the_field():
    faults = replace(CAMERA, blur=0.5, defocus=3.5, sensor_tilt=-9, pairing=1.0)
    level, tilted = (
        figure(measure(simulated_scene("eia", each, (768, 576))), "vertical.center")
        for each in (replace(faults, sensor_tilt=0), faults)
    )
    assert level.number == pytest.approx(0.99 * 288)
    assert holds(tilted, level.number) and tilted.number <= 288


def test_heavy_noise_is_not_counted_as_lines():
    # Gratings through this camera end at 346 across and 368 down. Its wedges start at 396.
    findings = swept(1057)
    for key, true in zip(CENTERS, (346, 368), strict=True):
        found = figure(findings, key)
        assert found.status == "at_most" and true < found.number < 450
    assert {part.state for part in findings.parts if part.kind == "wedge"} <= {"confirmed", "lost"}


# In these, `true` is where gratings sent through the swept camera keep 10%.
@pytest.mark.parametrize(
    ("number", "key", "true"),
    [
        pytest.param(7115, "vertical.center", 214, id="noise dips an edge's response"),
        pytest.param(7132, "horizontal.center", 309, id="noise dips it below lost packets"),
        pytest.param(7151, "horizontal.center", 476, id="noise hides a small packet"),
        pytest.param(5190, "horizontal.center", 279, id="noise passes for two fine packets"),
        pytest.param(7125, "vertical.center", 682, id="the limit is at the coarse end"),
        pytest.param(7174, "horizontal.center", 160, id="the wedge is on the soft side"),
        pytest.param(7060, "horizontal.center", 352, id="the wedge caps what a tilt adds"),
        pytest.param(5118, "horizontal.center", 276, id="the packet is on the soft side"),
    ],
)
def test_lost_lines_give_an_upper_bound_that_is_true(number, key, true):
    found = figure(swept(number), key)
    assert found.status == "at_most" and true <= found.number < 1.45 * true


@pytest.mark.parametrize(
    ("number", "key", "true", "within"),
    [
        pytest.param(7054, "horizontal.center", 449, 0.04, id="noise breaks the count"),
        pytest.param(5130, "horizontal.center", 596, 0.05, id="noise breaks it on both twins"),
        pytest.param(7136, "horizontal.center", 428, 0.08, id="noise passes for a fine packet"),
        pytest.param(7156, "horizontal.center", 477, 0.05, id="a denoiser breaks it"),
        pytest.param(7189, "horizontal.center", 337, 0.08, id="a scaler breaks it"),
        pytest.param(7044, "horizontal.center", 153, 0.08, id="the packet is on the sharp side"),
        pytest.param(7056, "vertical.center", 152, 0.18, id="lost corners hide a tilt"),
        pytest.param(7188, "vertical.center", 360, 0.02, id="a tilt leaves Nyquist in place"),
    ],
)
def test_a_hard_cameras_limit_is_measured(number, key, true, within):
    found = figure(swept(number), key)
    assert found.is_measured and holds(found, true)
    assert found.number == pytest.approx(true, rel=within)


def test_faint_lines_far_past_the_edges_limit_are_not_counted():
    found = figure(swept(11047), "horizontal.center")
    assert found.status == "at_most" and found.number >= 81


def test_a_few_faint_rows_do_not_set_a_wedges_pitch():
    # Gratings through this camera are lost from 293, just past the wedge's first rows.
    assert_reads(swept(1049), "horizontal.center", 293, 0.05)


def test_clipped_white_leaves_the_limit_of_the_lens():
    blur = 2.0
    variance = blur**2 + 1 / 12
    true = 2 * SIZE[1] * math.sqrt(math.log(BARS / 0.1) / (2 * math.pi**2 * variance))
    findings = measure(simulated_scene("eia", replace(CAMERA, blur=blur, exposure=1.4), SIZE))
    for key in CENTERS:
        assert_reads(findings, key, true, 0.03)


@pytest.mark.parametrize("blur", [0.7, 1.3])
def test_a_cards_sines_and_crossing_lines_are_no_tilt(blur):
    level = Faults(setup="camera", fill=0.85, roll=3, blur=blur, noise=0.008)
    found = figure(measure(simulated_scene("pm5544", level, (1280, 720))), "horizontal.center")
    assert "side of the frame" not in found.note
    assert found.half_width < 0.05 * found.number and found.number > 350


@pytest.mark.parametrize(("number", "true"), [(847, 297), (1171, 294)])
def test_edges_far_sharper_than_the_lines_allow_are_no_tilt(number, true):
    assert_reads(swept(number), "horizontal.center", true, 0.05)
