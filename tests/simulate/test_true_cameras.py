"""The truth of the benchmark's cameras, where a closed form gives it too."""

import numpy as np
import pytest
from scipy.special import j1

from benchmarks.accuracy.cameras.cases import Camera
from benchmarks.accuracy.cameras.truth import true_figures
from benchmarks.accuracy.cases import Case
from chartscan._simulate.faults import Faults


@pytest.mark.parametrize(
    ("blur", "disc", "exposure"),
    [(1.0, 0.01, 0.6), (0.5, 6.0, 0.6), (1.0, 0.01, 1.3), (1.0, 0.01, 1.7), (0.5, 6.0, 1.5)],
)
def test_gratings_and_steps_give_a_linear_cameras_limit_and_noise(blur, disc, exposure):
    levels = {"chart": "eia", "size": "1280x720", "raster": "own", "codec": "none", "tone": "plain"}
    lens = {"blur": blur, "defocus": disc, "roll": 1.5}
    faults = Faults(setup="camera", gray=True, exposure=exposure, matte_print=20, **lens)
    noisy = Faults(setup="camera", gray=True, black=0.1, white=0.9, noise=0.02)
    cycles = np.linspace(1e-3, 0.5, 5000)
    of_disc = 2 * j1(np.pi * disc * cycles) / (np.pi * disc * cycles)
    bars = 4 / np.pi * np.exp(-2 * (np.pi * blur * cycles) ** 2) * np.sinc(cycles) * of_disc
    limit = 2 * 720 * cycles[np.argmax(bars < 0.1)]
    figures, of_noisy = (true_figures(Camera(Case("", 0, levels), f)) for f in (faults, noisy))
    for direction in ("horizontal", "vertical"):
        assert figures[f"resolution.{direction}.center"] == pytest.approx((limit, limit), rel=0.01)
    assert of_noisy["gray.snr"][0] == pytest.approx(20 * np.log10(0.8 / 0.02), abs=0.15)
