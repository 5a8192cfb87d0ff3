"""A flip, a quarter turn or a gain changes the figures only as it should."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chartscan
from chartscan._chart.library import load_chart
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate

few = settings(max_examples=5)
charts = st.sampled_from(["ueit", "0249", "eia", "pm5544"])
# What a rounding of the pixels, or another sampling of the same chart, may change.
GEOMETRY, RESOLUTION = 0.003, 0.04


def value(report, key):
    assert report[key].value is not None, (key, report[key].note)
    return report[key].value


def camera_view(name, blur, **faults):
    shot = Faults(setup="camera", fill=0.9, yaw=8, roll=3, blur=blur, flare=0.02, **faults)
    return simulate(load_chart(name), shot, (800, 800)).pixels


@few
@given(charts, st.floats(-0.03, 0.03), st.floats(-0.02, 0.02), st.floats(-1.5, 1.5))
def test_a_flip_mirrors_the_geometry_and_keeps_the_rest(name, trapezoid, shift, rotation):
    faults = Faults(
        trapezoid_horizontal=trapezoid,
        pincushion_sides=0.015,
        centering_x=shift,
        centering_y=shift,
        rotation=rotation,
        overscan=-0.03,
        blur=1.0,
    )
    pixels = simulate(load_chart(name), faults, (768, 576)).pixels
    plain, flipped = (chartscan.analyze(each, name, "signal") for each in (pixels, pixels[:, ::-1]))
    assert flipped.registration.mirrored and not plain.registration.mirrored
    x, y = plain.registration.center
    assert flipped.registration.center == pytest.approx((767 - x, y), abs=0.2)
    for key, sign in [
        ("centering.x", -1),
        ("centering.y", 1),
        ("trapezoid.horizontal", 1),
        ("pincushion.sides", 1),
    ]:
        before, after = (value(report, f"geometry.{key}") for report in (plain, flipped))
        assert after == pytest.approx(sign * before, abs=GEOMETRY), key
    key = "geometry.rotation"
    assert value(flipped, key) == pytest.approx(-value(plain, key), abs=0.1)
    key = "resolution.horizontal.center"
    assert value(flipped, key) == pytest.approx(value(plain, key), rel=RESOLUTION)
    assert value(flipped, "gray.steps") == value(plain, "gray.steps")


@few
@given(st.sampled_from(["0249", "eia"]), st.floats(1.3, 1.6), st.sampled_from([1, 3]))
def test_a_quarter_turn_of_a_camera_swaps_its_directions(name, blur, turns):
    pixels = camera_view(name, blur).astype(np.float32) / 255
    # Softer one way, so that the directions can be told apart.
    pixels = (np.roll(pixels, 1, axis=1) + 2 * pixels + np.roll(pixels, -1, axis=1)) / 4
    plain, turned = (
        chartscan.analyze(each, name, "camera") for each in (pixels, np.rot90(pixels, turns))
    )
    across, down = "resolution.horizontal.center", "resolution.vertical.center"
    assert value(plain, across) < 0.95 * value(plain, down)
    assert value(turned, down) == pytest.approx(value(plain, across), rel=RESOLUTION)
    assert value(turned, across) == pytest.approx(value(plain, down), rel=RESOLUTION)
    assert value(turned, "gray.steps") == value(plain, "gray.steps")


@few
@given(charts, st.floats(0.4, 0.9))
def test_a_gain_changes_no_ratio(name, gain):
    pixels = camera_view(name, 1.4, exposure=0.85).astype(np.float32) / 255
    plain, dimmed = (chartscan.analyze(each, name, "camera") for each in (pixels, pixels * gain))
    assert dimmed.registration.center == pytest.approx(plain.registration.center, abs=0.05)
    for key in ("resolution.horizontal.center", "gray.contrast", "gray.steps"):
        assert value(dimmed, key) == pytest.approx(value(plain, key), rel=0.01), key
