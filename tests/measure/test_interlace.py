from dataclasses import replace

import numpy as np
import pytest

from chartscan._measure import interlace
from chartscan._simulate.faults import Faults
from tests.support.scenes import simulated_scene
from tests.support.third_party import codes_of, real_scene, showing


def pairing(scene):
    return interlace.measure(scene).figures["interlace.pairing"]


@pytest.mark.parametrize(
    ("rows", "truth"), [(np.arange(576), 0), (np.arange(576) & ~1, 1), (np.arange(576) ^ 1, 2)]
)
def test_even_doubled_and_swapped_fields_of_the_grab(frames, rows, truth):
    scene = real_scene(frames / "ueit/generator_grab.bmp")
    assert pairing(showing(scene, codes_of(scene)[rows])).value == pytest.approx(truth, abs=0.06)


def test_a_copy_drawn_in_doubled_lines(frames):
    assert pairing(real_scene(frames / "ueit/redrawn.png")).value == pytest.approx(1, abs=0.06)


def test_jitter_and_noise_are_no_pairing():
    found = pairing(simulated_scene("ueit", Faults(jitter_ns=60, noise=0.02, blur=0.5)))
    assert found.value <= found.uncertainty < 0.2


def test_one_field_cannot_show_it():
    assert pairing(simulated_scene("ueit", size=(352, 288))).status == "not_measurable"


def test_a_photograph_gives_a_bound():
    screen = Faults(setup="monitor", fill=0.9, roll=2, exposure=0.8, blur=0.6)
    assert pairing(simulated_scene("ueit", screen, (1600, 1200))).status == "not_measurable"
    found = pairing(simulated_scene("ueit", replace(screen, pairing=1), (1600, 1200)))
    assert found.status == "at_least"
    assert 0.1 < found.value <= 1


def test_a_chart_with_no_slant_has_no_figure():
    assert not interlace.measure(simulated_scene("pm5544")).figures
