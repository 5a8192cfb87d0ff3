from dataclasses import replace

import numpy as np
import pytest
from skimage.color.colorconv import xyz_from_rgb

from chartscan._measure import uniformity
from chartscan._simulate.faults import Faults
from tests.support.scenes import simulated_scene
from tests.support.third_party import codes_of, ghosted, real_scene, showing


def figures(scene):
    found = uniformity.measure(scene).figures
    return found["uniformity.luminance"], found["uniformity.purity"]


@pytest.mark.parametrize("chart", ["ueit", "pm5544", "flat"])
def test_a_slope_of_light_is_read_and_leaves_purity_alone(chart):
    scene = simulated_scene(chart, Faults(white=0.8, noise=0.004, chroma_noise=0.002))
    across = np.linspace(-1, 1, scene.frame.width)[:, None]
    luminance, purity = figures(showing(scene, codes_of(scene) * (1 + 0.2 * across) ** (1 / 2.2)))
    table = uniformity.measure(scene).details["uniformity.field"]
    reach = max(table["x"]) / (scene.chart.aspect / 2) * 702 / 720
    assert luminance.value == pytest.approx(0.4 * reach / (1 + 0.2 * reach), abs=0.02)
    assert purity.value < 0.002
    assert figures(scene)[0].value < 0.015


def test_a_stain_is_impurity(frames):
    scene = real_scene(frames / "ueit/generator_grab.bmp")
    codes = codes_of(scene).copy()
    codes[:130, :250] *= (1.1, 0.97, 1)
    luminance, purity = figures(showing(scene, codes))
    x, y, z = xyz_from_rgb @ np.array([1.1, 0.97, 1]) ** 2.2
    u, v = np.array([4 * x, 9 * y]) / (x + 15 * y + 3 * z)
    assert purity.value == pytest.approx(np.hypot(u - 0.1978, v - 0.4683), abs=0.002)
    assert luminance.value < 0.04
    assert figures(scene)[1].value < 0.002


def test_a_ghost_is_no_unevenness(frames):
    scene = real_scene(frames / "ueit/generator_grab.bmp")
    assert figures(showing(scene, ghosted(codes_of(scene), 13.5, 0.15)))[0].value < 0.05


def test_a_clipped_field_is_a_bound_and_a_gray_one_has_no_purity():
    luminance, purity = figures(simulated_scene("flat", Faults(white=1.2, gray=True)))
    assert (luminance.status, purity.status) == ("at_least", "not_measurable")


def test_a_references_own_shading_drops_out():
    scene = simulated_scene("ueit", Faults(vignetting=0.4, impurity=0.3))
    luminance, purity = figures(replace(scene, reference=uniformity.measure(scene)))
    assert (luminance.value, purity.value) == pytest.approx((0, 0), abs=1e-6)
