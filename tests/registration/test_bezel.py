"""The choice among edges. Each is its depth in picture heights, the code behind it, and whether
the chart fails to explain it. Sides run clockwise from the top."""

import numpy as np
import pytest

from chartscan._core.arrays import box_corners
from chartscan._registration.screen.bezel import one_bezel
from chartscan._registration.screen.rims import Rim
from chartscan._registration.screen.sides import Chord, Side

HEIGHT, BLACK = 600.0, 0.17
CHORDS = Chord.around(box_corners((0, 800), (0, HEIGHT)))


def bezel_among(*sides):
    rims = []
    for chord, edges in zip(CHORDS, sides, strict=True):
        rims.append([])
        before = BLACK
        for depth, code, unexplained in edges:
            side = Side(chord, np.empty((0, 2)), np.array([depth * HEIGHT, 0, 0]), 0.1, 0.1)
            rims[-1].append(Rim(side, code, unexplained, before if depth > 0.05 else None))
            before = code
    return one_bezel(rims, BLACK, HEIGHT, lambda corners: 0.0)


def depths(bezel):
    return [side.coefficients[0] / HEIGHT for side in bezel.sides]


def test_a_wall_as_dark_as_the_unlit_screen_is_not_joined_to_the_pictures_end():
    small = [(0.006, 0.18, True), (0.036, 0.29, True), (0.12, 0.18, True)]
    cut = [(-0.01, 0.3, False), (0.074, 0.18, True)]
    bezel = bezel_among(small, cut, cut, small)
    assert depths(bezel) == pytest.approx([0.036, -0.01, -0.01, 0.036])
    assert not bezel.has_inner_edge


def test_a_line_of_the_chart_nearly_as_light_as_the_bezel_is_no_side():
    plain = [(-0.016, 0.3, True)]
    bezel = bezel_among(plain, [(-0.04, 0.37, False), *plain], plain, plain)
    assert depths(bezel) == pytest.approx([-0.016] * 4)


def test_a_shaded_wall_as_light_as_the_bezel_is_no_side():
    lit = [(-0.01, 0.32, True), (0.048, 0.43, True)]
    shaded = [(-0.01, 0.26, True), (0.048, 0.33, True)]
    assert depths(bezel_among(lit, lit, lit, shaded)) == pytest.approx([-0.01] * 4)


def test_the_cabinets_edge_does_not_stand_in_for_a_lost_side():
    whole = [(-0.058, 0.4, True), (0.001, 0.27, True)]
    assert bezel_among(whole[1:], whole, whole, whole) is None


def test_the_bezels_width_tells_its_outer_edge_where_glare_hides_the_levels():
    under_glare, bottom = [(-0.02, 0.34, True)], [(-0.02, 0.23, True)]
    right = [(-0.02, 0.24, True), (0.097, 0.3, True)]
    left = [(-0.008, 0.2, True), (0.11, 0.23, True)]
    assert bezel_among(under_glare, right, bottom, left) is None


def test_a_sides_interval_reaches_an_edge_that_would_do_as_well():
    plain = [(0.03, 0.4, True)]
    bezel = bezel_among(plain, [*plain, (0.045, 0.4, True)], plain, plain)
    reaches = [2 * side.sigma / HEIGHT for side in bezel.sides]
    assert reaches == pytest.approx([0, 0.015, 0, 0], abs=0.001)
